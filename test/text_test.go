//go:build linux

package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// trimmed returns a text's lines as tmux captures them: with no blanks at their ends.
func trimmed(text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, strings.TrimRight(line, " \r\n"))
	}
	return strings.TrimRight(strings.Join(lines, "\n"), "\n")
}

// shown returns the text that tmux makes of a stream, with what has scrolled off the screen.
func (term terminal) shown(t *testing.T, stream string) string {
	t.Helper()
	screen := strings.TrimSuffix(term.show(t, []string{"-S", "-"}, stream)[0], "\n")
	return trimmed(screen[:strings.LastIndexByte(screen, '\n')])
}

var (
	// When part of a wide character is edited, tmux leaves the other half, and other terminals do not. So a line has
	// either wide characters or such edits, but never both.
	narrowEdits = rapid.OneOf(
		rapid.SampledFrom([]string{
			"x", "word", "é", "e\u0301", " ", "  ", "ab\x1b[3b", "\x1b[1m", "\x1b[m", "\a", "\x00", "\x1b]0;\a",
		}),
		rapid.SampledFrom([]string{
			"\b", "\b \b", "\r", "\t", "\x1b[K", "\x1b[1K", "\x1b[2K", "x\x1b[J", "\x1b7q\b\x1b8", "\x1b[sabc\x1b[u",
			"\x1b[Z",
		}),
		rapid.OneOf(withNumbers("\x1b[NC", 6), withNumbers("\x1b[ND", 9), withNumbers("\x1b[NG", 20),
			withNumbers("\x1b[NP", 4), withNumbers("\x1b[N@", 4), withNumbers("\x1b[NX", 6)),
	)
	wideEdits = rapid.SampledFrom([]string{
		"端末", "広", "ab", "\b\b", "\r", "\t", "\x1b[2C", "\x1b[4D", "\x1b[K", "\x1b[2P", "\x1b[2@", "\x1b[2X",
	})

	editedLines = rapid.Custom(func(t *rapid.T) (text string) {
		for row := range 22 {
			edits := rapid.SampledFrom([]*rapid.Generator[string]{narrowEdits, narrowEdits, wideEdits}).Draw(t, "kind")
			text += strings.Join(rapid.SliceOfN(edits, 4, 8).Draw(t, "edits"), "")
			// The last character keeps the line from being empty, since only a LF ends an empty one.
			text += rapid.SampledFrom([]string{"\r\n", "\r\r\n", "..\x1bE", fmt.Sprintf("..\x1b[%d;3H", row+2),
				"..\r\x1bD"}).Draw(t, "end")
		}
		return text
	})
)

func TestRenderedLinesEqualTheScreen(t *testing.T) {
	t.Parallel()
	term := newTerminal(t, []string{"cat"})
	for seed := range testkit.Examples() {
		text := editedLines.Example(seed)
		got, want := strings.Split(trimmed(run(t, text, binary(), "format", "--policy", "plain-text")), "\n"),
			strings.Split(term.shown(t, text), "\n")
		for i := range max(len(got), len(want)) {
			if i >= min(len(got), len(want)) || got[i] != want[i] {
				t.Fatalf("seed %d, line %d: %q\n got %q\nwant %q", seed, i, text, got[i:], want[i:])
			}
		}
	}
}

func TestRealProgramsRenderAsOnTheScreen(t *testing.T) {
	t.Parallel()
	type step struct{ keys, awaited string }
	page := writeFile(t, tempDir(t), "page.1",
		".TH PAGE 1\n.SH NAME\npage \\- a \\fBbold\\fR and \\fIunderlined\\fR word\n")
	for _, c := range []struct {
		program, debianPackage, script string
		steps                          []step
		edit                           string
	}{
		{"man", "man-db", "GROFF_NO_SGR=1 MAN_KEEP_FORMATTING=1 MANWIDTH=70 man -P cat -l " + page, nil, "\b"},
		{
			"more", "util-linux", "seq 30 >" + filepath.Dir(page) + "/n; more " + filepath.Dir(page) + "/n",
			[]step{{"", "--More--"}, {" ", "30"}}, "--More--",
		},
		{"bash", "bash", "PS1='$ ' HISTFILE= bash --norc", []step{
			{"", "$ "}, {"echo one thre", "thre"}, {
				"\x02\x02\x02\x02two \x05e!\x7f\x01\x04\x04\x04\x04printf %s-\n", "three-",
			},
			// Keys that come before the prompt go to the kernel's line editor, and not to bash's.
			{"", "$ "}, {"\x10\x17four\n", "four-"}, {"", "$ "}, {"exit\n", "exit"},
		}, "\b"},
		{
			"dd", "coreutils", `(printf a; sleep 1.1; printf b; sleep 1.1; printf c) | dd of=/dev/null status=progress`,
			nil, "B/s\r",
		},
	} {
		t.Run(c.program, func(t *testing.T) {
			t.Parallel()
			need(t, c.program, c.debianPackage)
			h := newHost(t)
			client, keyboard := inetutils.logIn(t, h.String(), h,
				"stty echo onlcr rows 24 cols 80; export TERM=xterm LC_ALL=C.UTF-8; echo; "+c.script+
					"; echo END; read bye")
			for _, s := range c.steps {
				send(t, keyboard, s.keys)
				client.await(t, s.awaited)
			}
			client.await(t, "END")
			_, capture, _ := strings.Cut(client.output.String(), "<operator>")
			contains(t, capture, c.edit)
			equal(t, "the text", trimmed(run(t, capture, binary(), "format", "--policy", "plain-text")),
				newTerminal(t, []string{"cat"}).shown(t, capture))
		})
	}
}

func TestALongFileArrivesWholeThroughMore(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	for i := range 500 {
		fmt.Fprintf(&text, "%sline %d%s\n", strings.Repeat(" ", i%5), i, []string{"", " --More--", "\n"}[i%3])
	}
	h := newHost(t)
	d := serve(t, route(h, "policy: automation"))
	screen, _ := inetutils.logIn(t, d.addr, h, "stty echo onlcr rows 24 cols 80; echo; TERM=xterm "+
		need(t, "more", "util-linux")+" -e "+
		writeFile(t, tempDir(t), "file", text.String())+"; echo END; read bye")
	sameText(t, "the file", strings.ReplaceAll(screen.await(t, "END"), "\r\n", "\n"), "\n"+text.String()+"END")
	equal(t, "each page was answered", d.metric(t, `naoproxy_pager_answers_total{route="r"}`) >= 666/24, true)
}

func TestARealClientAndAHostInAnotherCharacterSet(t *testing.T) {
	t.Parallel()
	need(t, "iconv", "libc-bin")
	for name, text := range map[string]string{
		"cp437": "╔═╗ Grüße\u00a0░", "koi8-r": "ПОДЪЕЗД", "shift-jis": "表示ソ能", "gbk": "终端", "big5": "許功蓋",
	} {
		t.Run(name, func(t *testing.T) {
			h := newHost(t)
			d := serve(t, route(h, "policy: {extends: bbs, charset: {host: "+name+"}}"))
			screen, keyboard := inetutils.logIn(t, d.addr, h, fmt.Sprintf(
				`printf '%s;' | iconv -f utf-8 -t %s; head -n 1 | iconv -f %[2]s -t utf-8 | od -An -tx1 | tr -d ' `+
					`\n'; echo .; read bye`, text, name))
			equal(t, "the host's text", screen.await(t, ";"), text+";")
			send(t, keyboard, text+"\n")
			equal(t, "what the host read", screen.await(t, "."), fmt.Sprintf("%x0a.", text))
		})
	}
}
