package replay

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

var both = []policy.Direction{policy.ToClient, policy.ToHost}

func TestCheck(t *testing.T) {
	p, err := policy.Load("default")
	testkit.Check(t, err)
	const prompt = "opened: x\nsteps: input hidden\nhost > proxy cmd:\nproxy > client cmd:\n"
	const answer = "client > proxy <hidden x6>\nhost > proxy JOB<HT>.\nproxy > client JOB     ."
	for _, c := range []struct{ name, trace, complaint string }{
		{"the same", "host > proxy a<LF>\nproxy > client a<CR>\nproxy > client <LF>", ""},
		{
			"other bytes", "host > proxy a\nproxy > client b",
			"t:2:1: the client gets something else\n  expected: b\n  actual:   a",
		},
		{"output that never comes", "host > proxy a\nproxy > client ab", "expected: ab\n  actual:   a"},
		{"output that is not expected", "host > proxy ab\nproxy > client a", "expected: a\n  actual:   ab"},
		{"a hidden 255", "client > proxy a<0xff>b\nproxy > host <hidden x3>", ""},
		{"a hidden 255 counted twice", "client > proxy a<0xff>b\nproxy > host <hidden x4>", "expected: a<0xff>bx"},
		{"CR line ends after a comment", "# c\rhost > proxy a\rproxy > client b\r", "t:3:1: the client gets"},
		{"a log line", `time="now" level=info`, `not "time=\"now\" level=info"; if this is a line of the proxy's log`},
		{"an older trace of a disconnect", "opened: x\nhost > proxy a\nproxy > client a<CR><LF>\n" +
			"proxy > client naoproxy: shutdown<CR><LF>\nclosed: shutdown", ""},
		{"an older trace of a console", "opened: x\nwith: a shared console\n" +
			"host > proxy <IAC SB 253 0 IAC SE>a\nproxy > client a", ""},
		{"a trace that stops before the copy", "opened: x\nhost > proxy a\nproxy > client a\nhost > proxy b", ""},
		{"a line that a full disk has cut", "host > proxy a<C\ngap: \nopened: x\nhost > proxy a", "past this gap"},
		{"a cut line with no gap", "host > proxy a<C\nhost > proxy a", "t:1:15"},
		{"an Enter that the trace says came at a prompt", prompt + "step: client, a new line at the prompt\n" + answer,
			""},
		{"an Enter that did not", prompt + answer, "something else"},
		{"an unknown conclusion", prompt + "step: client, a whim\n" + answer, "nothing that a session concludes"},
		{"nothing expected", "# a comment", "nothing to check"},
		{"a gap", "gap: \nproxy > client a", "cannot check past this gap"},
	} {
		got := ""
		if _, err := Run(io.Discard, "t", strings.NewReader(c.trace), Options{Policy: p, Check: both}); err != nil {
			got = err.Error()
		}
		if (got == "") != (c.complaint == "") || !strings.Contains(got, c.complaint) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.complaint)
		}
	}
}

func TestTimeRunsOnPastMidnight(t *testing.T) {
	p, err := policy.Parse("p", []byte("to_client: {rate: 1}"))
	testkit.Check(t, err)
	var out strings.Builder
	trace := "23:59:59.500 host > proxy ab\n00:00:01.000 client > proxy x"
	_, err = Run(&out, "t", strings.NewReader(trace), Options{Policy: p})
	testkit.Check(t, err)
	if want := "00:00:00.500 proxy > client  b\n00:00:01.000 client > proxy  x"; !strings.Contains(out.String(), want) {
		t.Errorf("got\n%s", &out)
	}
}

func checkAll(t *testing.T, keys, trace string) (shown []string, failures int) {
	t.Helper()
	p, err := policy.Parse("p", []byte("to_client: {"+keys+"}"))
	testkit.Check(t, err)
	show := func(problem policy.Problem) { shown = append(shown, problem.Error()) }
	failures, err = Run(io.Discard, "t", strings.NewReader(trace), Options{Policy: p, Check: both, Fail: show})
	testkit.Check(t, err)
	return shown, failures
}

// relayed returns the trace of lines that pass unchanged.
func relayed(session string, lines ...string) (trace string) {
	for _, ends := range []string{" host > proxy ", " proxy > client "} {
		for _, line := range lines {
			trace += session + ends + line + "<CR><LF>\n"
		}
	}
	return trace
}

func TestEachSessionShowsTenDifferencesAndAllAreCounted(t *testing.T) {
	trace := relayed("#1", slices.Repeat([]string{"same", "a<HT>b"}, 12)...) + relayed("#2", "c<HT>d")
	shown, failures := checkAll(t, "horizontal_tab: space", trace)
	want := "t:26:1: session 1: the client gets something else\n  expected: a<HT>b<CR><LF>\n  actual:   a b<CR><LF>"
	if failures != 13 || len(shown) != 11 || shown[0] != want || !strings.Contains(shown[10], "session 2") {
		t.Errorf("%d failures, shown as %q", failures, shown)
	}
}

func TestAFoldedLineIsOneDifference(t *testing.T) {
	shown, _ := checkAll(t, "line_width: 4", relayed("#1", "abcdefghij", "k", "l"))
	if len(shown) != 1 || !strings.HasSuffix(shown[0], "actual:   abcd<CR><LF>efgh<CR><LF>ij<CR><LF>") {
		t.Errorf("got %q", shown)
	}
	unfolded := "host > proxy abcd<CR><LF>k<CR><LF>\n" +
		"proxy > client ab<CR><LF>\nproxy > client cd<CR><LF>\nproxy > client k<CR><LF>"
	if shown, _ := checkAll(t, "", unfolded); len(shown) != 1 {
		t.Errorf("got %q", shown)
	}
}

func TestTheCheckGoesOnWithSessionsThatOpenAfterAGap(t *testing.T) {
	trace := "#1 opened: x\n#1 host > proxy a\ngap: \n#1 proxy > client z\n#2 proxy > client z\n#3 opened: x\n"
	shown, _ := checkAll(t, "horizontal_tab: space", trace+relayed("#3", "<HT>"))
	if len(shown) != 2 || !strings.Contains(shown[1], "session 3") {
		t.Errorf("got %q", shown)
	}
}

func TestHiddenInputFailsOnlyUnderAPolicyThatChangesItOtherwise(t *testing.T) {
	upper, err := policy.LoadWith("default", "to_host.case=upper")
	testkit.Check(t, err)
	trace := "opened: x\nsteps: input hidden" + traceline.InputDigest(upper) +
		"\nclient > proxy <hidden x1>\nproxy > host <hidden x1>"
	for setting, passes := range map[string]bool{"to_host.case=upper": true, "to_host.case=lower": false,
		"rate=9": false} {
		p, err := policy.LoadWith("default", setting)
		testkit.Check(t, err)
		if _, err := Run(io.Discard, "t", strings.NewReader(trace),
			Options{Policy: p, Check: both}); (err == nil) != passes {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestAnEmptyLineEndsTheSearchForAFoldedLine(t *testing.T) {
	if _, _, known := pairLines([]byte("\n\n\n"), []byte("abc\n")); !known {
		t.Error("the comparison waits for more, and would look at every empty line again for each new one")
	}
}
