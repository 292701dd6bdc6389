package policy_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/hashicorp/go-multierror"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
)

func mustParse(t *testing.T, text string) *policy.Policy {
	t.Helper()
	p, err := policy.Parse("p.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return p
}

// inFolder makes a folder with these files the working directory.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700),
			os.WriteFile(name, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

// wantProblems checks that there is one problem for each prefix, in order.
func wantProblems(t *testing.T, err error, prefixes ...string) {
	t.Helper()
	all, ok := errors.AsType[*multierror.Error](err)
	if !ok || len(all.Errors) != len(prefixes) {
		t.Fatalf("got:\n%v\nwant %d problems: %q", err, len(prefixes), prefixes)
	}
	for i, problem := range all.Errors {
		if !strings.HasPrefix(filepath.ToSlash(problem.Error()), prefixes[i]) {
			t.Errorf("got  %s\nwant %s...", problem, prefixes[i])
		}
	}
}

const everyForm = `# Café
description: Reçu – “printer”
to_client:
  horizontal_tab: simulate
  linefeed: {action: simulate, mode: enforce}
  carriage_return: {pad: 2}
  vertical_tab: {action: keep, offer: client}
  formfeed: {mode: refuse}
  horizontal_stops: [41, 9, 17, 9]
  vertical_stops: {every: 4, mode: rewrite, offer: both}
  line_width: auto
  page_size: {lines: 300, pause: true}
  bare_cr: crlf
  escapes: strip
  encoding: 8bit
  binary: format
  rate: 30
to_host:
  naol: unlimited
  bare_lf: crlf
  high_bit: strip
refuse_options: [linemode, 38]
`

func TestEveryForm(t *testing.T) {
	keep := codec.Value{Kind: codec.Keep}
	want := &policy.Policy{
		Name: "p.yaml", Description: "Reçu – “printer”", RefuseOptions: []codec.Option{34, 38},
		Outputs: [2]policy.Output{{
			Options: [codec.NAOCount]policy.Setting{
				{Mode: policy.Fallback, Value: keep, Auto: true},
				{Mode: policy.Fallback, Value: codec.Value{Kind: codec.Size, N: 300}},
				{Mode: policy.Fallback, Value: codec.Value{Kind: codec.Pad, N: 2}},
				{Mode: policy.Fallback, Value: codec.StopsAt(9, 17, 41)},
				{Mode: policy.Fallback, Value: codec.Value{Kind: codec.Simulate}},
				{Mode: policy.Refuse, Value: keep},
				{Mode: policy.Rewrite, Value: codec.Value{Kind: codec.Every, N: 4}, Offer: [2]bool{true, true}},
				{Mode: policy.Fallback, Value: keep, Offer: [2]bool{policy.Client: true}},
				{Mode: policy.Enforce, Value: codec.Value{Kind: codec.Simulate}},
			},
			Pause: true, RepairCR: true, Escapes: policy.StripEscapes, EightBit: true, FormatBinary: true, Rate: 30,
		}, {
			Options: [codec.NAOCount]policy.Setting{
				{Mode: policy.Fallback, Value: codec.Value{Kind: codec.Unlimited}},
			},
			RepairLF: true, StripHighBit: true,
		}},
	}
	if diff := cmp.Diff(want, mustParse(t, everyForm)); diff != "" {
		t.Error(diff)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(strings.ReplaceAll(everyForm, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	head, keys, _ := strings.Cut(everyForm, "to_client:")
	for name, text := range map[string]string{
		"BOM":             "\ufeff" + everyForm,
		"UTF-16LE":        encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":        encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16, no mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":          encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":    encoded(charmap.Windows1252),
		"CR":              strings.ReplaceAll(everyForm, "\n", "\r"),
		"Ctrl-Z":          everyForm + "\x1a",
		"upper case":      head + strings.ToUpper("to_client:"+keys),
		"quoted numbers": strings.NewReplacer("30\n", "'30'\n", "41", `"41"`, "pad: 2", `pad: " 02"`, "true",
			`"Yes"`).Replace(everyForm),
		"idle tabs":      strings.Replace(everyForm, "to_host:\n", "to_host:\n\t\n\t# note\n", 1),
		"document marks": "---\n" + everyForm + "---\n",
		"merge":          strings.Replace(everyForm, "  bare_lf: crlf\n", "  <<: {bare_lf: crlf, naol: 5}\n", 1),
	} {
		got := mustParse(t, text)
		if name == "Windows-1252" {
			if len(got.Warnings) != 1 || !strings.HasPrefix(got.Warnings[0].Error(), "p.yaml:1:6: this is not UTF-8") {
				t.Errorf("%s: the warnings are %v", name, got.Warnings)
			}
			got.Warnings = nil
		}
		if diff := cmp.Diff(mustParse(t, everyForm), got); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
	for _, text := range []string{
		"", "# nothing\n", "to_client:\nto_host: {}\nrefuse_options:\nextends:\ndescription:\n",
	} {
		if !mustParse(t, text).IsTransparent() {
			t.Errorf("%q is not transparent", text)
		}
	}
}

func TestEveryMistakeIsReportedAtOnce(t *testing.T) {
	_, err := policy.Parse("p.yaml", []byte(`to_client:
  horizontal_tabs: simulate
  linefeed: space
  carriage_return: {pad: 251}
  naohtd: simulate
  Horizontal_Tab: space
  line_width: 0
  vertical_stops: [3, 300]
  formfeed: {action: wait, pad: 1, mode: enforced}
  page_size: [66]
  horizontal_stops: []
  rate: fast
to_host: simulate
refuse_options: [linemod, 256]
`))
	wantProblems(t, err,
		`p.yaml:2:3: unknown key "horizontal_tabs"; did you mean "horizontal_tab"?`,
		`p.yaml:3:13: linefeed: "space" is not a value of NAOLFD; allowed: keep, discard, simulate, wait, {pad: 1-250}`,
		`p.yaml:4:26: pad: expected a whole number from 1 to 250, not "251"`,
		`p.yaml:6:3: repeated key "Horizontal_Tab": horizontal_tab is already set on line 5`,
		`p.yaml:7:15: line_width: expected a whole number from 1 to 65535`,
		`p.yaml:8:23: vertical_stops: expected a whole number from 1 to 250, not "300"`,
		`p.yaml:9:13: formfeed: give only one of action and pad`,
		`p.yaml:9:42: mode: "enforced" is not a valid value; did you mean "enforce"?`,
		`p.yaml:10:14: page_size: a list is not a value of NAOP`,
		`p.yaml:11:21: horizontal_stops: a list is not a value of NAOHTS`,
		`p.yaml:12:9: rate: expected a whole number`,
		`p.yaml:13:10: to_host: expected keys (`,
		`p.yaml:14:18: refuse_options: "linemod" is not a Telnet option; did you mean "linemode"?`,
		`p.yaml:14:27: refuse_options: "256" is not a Telnet option`,
	)
}

func TestMistakesInTextKeys(t *testing.T) {
	_, err := policy.Parse("p.yaml", []byte(`charset: {host: cp473, client: utf-16}
to_client:
  map: {ab: c, DEL: x, "^?": y, q: [1], z: `+strings.Repeat("z", 65)+`}
  pager: {prompts: ["(", [more]], send: ""}
  settle_time: 1s
  line_delay: 200
  page_size: {pause: true, prompt: "\e[7m"}
to_host: {extends: line-printr}
`))
	wantProblems(t, err,
		`p.yaml:1:17: host: "cp473" is not a supported character set`,
		`p.yaml:1:32: client: "utf-16" is not a supported character set`,
		`p.yaml:3:9: map: "ab" is not one character`, `p.yaml:3:24: map: "^?" is already mapped`,
		`p.yaml:3:36: map: expected text`,
		`p.yaml:3:44: map: the text is longer`, `p.yaml:4:21: prompts: error parsing regexp`,
		`p.yaml:4:26: prompts: expected a regular expression in quotes`,
		`p.yaml:4:41: send: the key to send is empty`, `p.yaml:5:16: settle_time: the limit is 250ms`,
		`p.yaml:6:15: line_delay: expected a positive time`,
		`p.yaml:7:36: prompt: a prompt cannot hold a control`,
		`p.yaml:8:20: extends: "line-printr" is neither a preset nor a file; did you mean "line-printer"`,
	)
}

func TestADirectionExtendsAPolicy(t *testing.T) {
	got := mustParse(t, "to_host: {line_width: 80, extends: line-printer}")
	want := mustParse(t, "extends: line-printer\nto_client: {line_width: 80}")
	if diff := cmp.Diff([2]policy.Output{policy.ToHost: want.Outputs[policy.ToClient]}, got.Outputs); diff != "" {
		t.Error(diff)
	}
}

func aliasBomb() string {
	bomb := "a0: &a0 [x, x]\n"
	for i := 1; i < 100; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [*a%d, *a%[3]d]\n", i, i, i-1)
	}
	return bomb
}

func TestAnEmptyFileGetsAWarning(t *testing.T) {
	if p := mustParse(t, "# nothing yet\n"); !p.IsTransparent() || len(p.Warnings) != 1 {
		t.Errorf("got %+v", p)
	}
}

var unreadable = map[string]string{
	"to_host: {map: {^?: BS}}\n":              "p.yaml:1:18: a ? between braces or brackets needs quotes",
	"description:\u00a0a\nto_host: {}\n":      "p.yaml:1:13: a no-break space",
	"```yaml\nto_host: {}\n```\n":             "p.yaml:1:1: this is a Markdown code fence",
	"to_client:\n\tbare_lf: crlf\n":           "p.yaml:2:1: this line is indented with tabs",
	"to_client:\n\u00a0\u00a0bare_lf: crlf\n": "p.yaml:2:1: this line is indented with no-break spaces",
	"to_client:\n  a: b: c\n":                 "p.yaml:2:3: not valid YAML",
	"description: a\nto_host: \x01\n":         "p.yaml:2:10: a control character",
	"a: 1\n---\nb: 2\n":                       "p.yaml:3:1: a second YAML document",
	"- a\n":                                   "p.yaml:1:1: expected keys",
	"to_client: &a {<<: *a}\n":                "p.yaml:1:1: aliases make this file too large, or refer to themselves",
	aliasBomb():                               "p.yaml:1:1: aliases make this file too large",
}

func TestUnreadableFiles(t *testing.T) {
	for text, want := range unreadable {
		_, err := policy.Parse("p.yaml", []byte(text))
		wantProblems(t, err, want)
	}
	inFolder(t, map[string]string{"big.yaml": strings.Repeat("#", 1<<20+1), "full.yaml": strings.Repeat("#", 1<<20)})
	_, err := policy.Load("big.yaml")
	wantProblems(t, err, "big.yaml:1:1: the file is larger than the limit of 1 MiB")
	if _, err := policy.Load("full.yaml"); err != nil {
		t.Errorf("a file of exactly 1 MiB: %v", err)
	}
}

func TestExtendsReplacesWholeKeys(t *testing.T) {
	inFolder(t, map[string]string{
		"lib/base.yaml": "extends: Default\nto_client: {page_size: {lines: 24, pause: true, mode: " +
			"enforce}}\nrefuse_options: [1, 3]",
		"lib/mid.yaml": "extends: base.yaml",
		"top.yaml":     "to_client: {page_size: 30}\nrefuse_options: [5]\nextends: lib/mid.yaml",
	})
	got, err := policy.Load("top.yaml")
	if err != nil {
		t.Fatal(err)
	}
	want := mustParse(t, "extends: default\nrefuse_options: [5]")
	want.Name, want.Outputs[policy.ToClient].Options[codec.NAOP.NAOIndex()].Value = "top.yaml",
		codec.Value{Kind: codec.Size, N: 30}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestExtendsMistakes(t *testing.T) {
	inFolder(t, map[string]string{
		"a.yaml": "extends: d/b.yaml", "d/b.yaml": "\nextends: ../a.yaml", "typo.yaml": "extends: consol",
		"gone.yaml": "extends: x.yaml",
	})
	for file, want := range map[string]string{
		"a.yaml":    "d/b.yaml:2:10: extends: policies extend each other in a cycle: a.yaml -> d/b.yaml -> a.yaml",
		"typo.yaml": `typo.yaml:1:10: extends: "consol" is neither a preset nor a file; did you mean "console"?`,
		"gone.yaml": "gone.yaml:1:10: extends: cannot read x.yaml",
	} {
		_, err := policy.Load(file)
		wantProblems(t, err, want)
	}
}

func TestSettingsThatCancelOut(t *testing.T) {
	for keys, want := range map[string]string{
		"linefeed: simulate, bare_lf: crlf":              "never sees a bare LF",
		"horizontal_tab: {action: space, mode: pass}":    "no effect in mode pass",
		"formfeed: {mode: refuse, offer: host}":          "offer has no effect",
		"horizontal_tab: discard, horizontal_stops: [5]": "the stops have no effect",
		"vertical_stops: [5, 70], page_size: 66":         "stop 70 is beyond page_size: 66",
		"page_size: {pause: true}":                       "pause has no effect",
		"carriage_return: discard, linefeed: discard":    "no line ever ends",
		"carriage_return: discard, linefeed: simulate":   "needs the CR",
		"carriage_return: discard, bare_lf: crlf":        "drops the CR",
		"linefeed: discard, bare_cr: crlf":               "drops the LF",
		"linefeed: discard, formfeed: simulate":          "drops the LFs",
		"high_bit: strip, encoding: utf-8":               "leaves only ASCII",
		"line_width: auto}, refuse_options: [naws]":      "auto has no effect",
		"binary: format}, refuse_options: [binary]":      "format has no effect",
		"pager: answer":                                    "without escapes: render",
		"settle_time: 5ms":                                 "without escapes: render",
		"controls: render":                                 "passes as it is",
		"fill: del":                                        "nothing is padded",
		"page_size: {lines: 5, prompt: more}":              "without pause",
		"map: {DEL: BS}":                                   "put map under to_host",
		"map: {ESC: x}":                                    "only under escapes: plain",
		"line_end: cr, carriage_return: discard":           "drops what it adds",
		"line_end: cr, linefeed: simulate":                 "never sees a bare LF",
		"}, charset: {host: latin1, client: l1}":           "the same one",
		"high_bit: strip}, charset: {host: gbk}":           "only ASCII",
		"encoding: 8bit}, charset: {host: gbk}":            "charset says",
		"binary: format}, charset: {host: gbk}":            "only one direction",
		"linefeed: {pad: 1}}, refuse_options: [naolfd, 1]": "never negotiated",
	} {
		if !strings.Contains(keys, "refuse_options") && !strings.Contains(keys, "charset") {
			keys += "}"
		}
		warnings := mustParse(t, "{to_client: {"+keys+"}").Warnings
		if len(warnings) != 1 || !strings.Contains(warnings[0].Message, want) || warnings[0].Line != 1 {
			t.Errorf("%s: got %v, want one warning with %q", keys, warnings, want)
		}
	}
}

func TestPresetsLoadCleanly(t *testing.T) {
	names := strings.Join(policies.Names(), " ")
	const want = "automation bbs console default ibm-2741 line-printer plain-text silent-700 teletype-33 transparent"
	if names != want {
		t.Errorf("got %s, want %s", names, want)
	}
	for _, name := range policies.Names() {
		p, err := policy.Load(name)
		if err != nil || len(p.Warnings) > 0 || p.Description == "" || p.IsTransparent() != (name == "transparent") {
			t.Errorf("%s: %+v, %v", name, p, err)
		}
	}
}

func FuzzLoader(f *testing.F) {
	f.Add([]byte(everyForm))
	f.Add([]byte(everyRouteKey))
	for text := range unreadable {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if policy.MayNameOutsideFile(data) {
			t.Skip()
		}
		path := filepath.Join(t.TempDir(), "f.yaml")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		config, single, err := policy.LoadFile(path)
		if err == nil {
			if (config == nil) == (single == nil) {
				t.Fatalf("got config %v and policy %v", config, single)
			}
			return
		}
		all, ok := errors.AsType[*multierror.Error](err)
		if !ok {
			t.Fatalf("not a list of problems: %v", err)
		}
		for _, each := range all.Errors {
			if problem, ok := errors.AsType[policy.Problem](each); !ok || problem.Line < 1 || problem.Column < 1 {
				t.Fatalf("a problem with no place: %v", each)
			}
		}
	})
}
