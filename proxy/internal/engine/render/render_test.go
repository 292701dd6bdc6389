package render

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

func TestEveryC1ControlIsDroppedAndNothingBesideThem(t *testing.T) {
	for char := rune(0x80); char <= 0xa1; char++ {
		want := "a" + string(char) + "\r\n"
		if char < 0xa0 {
			want = "a\r\n"
		}
		r := New(&policy.Output{RenderControls: true}, new(uint64), new(counters.Changes))
		if got, _ := r.Transform(nil, []byte("a"+string(char)+"\r\n"), false); string(got) != want {
			t.Errorf("%U: got %q", char, got)
		}
	}
}

func TestAPromptAfterOtherTextIsText(t *testing.T) {
	for in, want := range map[string]string{"--More--": " ", "text\r--More--": "", "text \b--More--": ""} {
		r := New(&policy.Output{Escapes: policy.RenderEscapes, Pager: &policy.Pager{}}, new(uint64),
			new(counters.Changes))
		r.Transform(nil, []byte(in), false)
		if _, key := r.TakeAnswers(); key != want {
			t.Errorf("%q is not answered with %q", in, want)
		}
	}
}

func TestWhatTheCursorAndTheAnswersDependOn(t *testing.T) {
	for _, c := range []struct{ why, in, text, answers string }{
		{"a LF with no text before it keeps an answer", "\x1b[5n\r\n", "\r\n", "\x1b[0n"},
		{"a whole line of text drops it", "\x1b[5nx\r\n", "x\r\n", ""},
		{"BS ends a pending wrap", "0123456789\b\rx\r\n", "x123456789\r\n", ""},
		{"BS ends it for an answer too", "0123456789\b\x1b[6n", "", "\x1b[1;10R"},
		{"a tab becomes blanks before cells shift", "a\tb\r\x1b[P\r\n", "       b\r\n", ""},
		{"also when they shift right", "a\tb\r\x1b[@\r\n", " a       b\r\n", ""},
	} {
		r := New(&policy.Output{Escapes: policy.RenderEscapes, RenderControls: true, AnswerQueries: true}, new(uint64),
			new(counters.Changes))
		r.SetWindow(10, 5)
		text, _ := r.Transform(nil, []byte(c.in), false)
		if answers, _ := r.TakeAnswers(); string(text) != c.text || string(answers) != c.answers {
			t.Errorf("%s: got %q, and the answers %q", c.why, text, answers)
		}
	}
}

func TestModesThatChangeALineOrAnAnswer(t *testing.T) {
	for _, c := range []struct{ in, text, answers string }{
		{"backup\r\x1b[4hold-\x1b[4lB\r\n", "old-Backup\r\n", ""},
		{"\x1b[?7l0123456789abc\r\n\x1b[?7h", "012345678c\r\n", ""},
		{"\x1b[2;3r\n\n\n\n\x1b[6n", "\r\n\r\n\r\n\r\n", "\x1b[3;1R"},
		{"\x1b[2;4r\x1b[?6h\x1b[9;2H\x1b[6n", "", "\x1b[3;2R"},
		{"$ \x1b7\x1b[1;4r\x1b8ls\r\n", "$ ls\r\n", ""},
	} {
		r := New(&policy.Output{Escapes: policy.RenderEscapes, RenderControls: true, AnswerQueries: true}, new(uint64),
			new(counters.Changes))
		r.SetWindow(10, 5)
		text, _ := r.Transform(nil, []byte(c.in), false)
		if answers, _ := r.TakeAnswers(); string(text) != c.text || string(answers) != c.answers {
			t.Errorf("%q: got %q, and the answers %q", c.in, text, answers)
		}
	}
}

func TestNoResizeLosesACharacter(t *testing.T) {
	parts := []string{
		"\x1b[1024C", "\x1b[1024C\x1b[1024C\x1b[1024C\x1b[1024C", "\x1b[999b", "\x1b[4h", "\x1b[?7l", "\x1b[?7h",
		"\x1b[2;5r", "\x1b[?6h",
	}
	testkit.Property(t, func(t *rapid.T) {
		r := New(&policy.Output{Escapes: policy.RenderEscapes, RenderControls: rapid.Bool().Draw(t, "controls"),
			AnswerQueries: true}, new(uint64), new(counters.Changes))
		var out []byte
		feed := func(text string) {
			for rest := []byte(text); len(rest) > 0; {
				var used int
				out, used = r.Transform(out, rest, true)
				rest = rest[used:]
			}
		}
		for range 30 {
			out = out[:0]
			feed(rapid.OneOf(rapid.SampledFrom(parts), rapid.SampledFrom(testkit.TextFragments)).Draw(t, "text"))
			r.SetWindow(rapid.SampledFrom([]uint16{0, 1, 2, 3, 80, 241, 4095, 4096, 5000}).Draw(t, "columns"),
				rapid.Uint16Range(0, 9).Draw(t, "lines"))
		}
		feed("\x18\x1b[?7h")
		feed("世\x1b[J\r\n")
		if !strings.Contains(strings.ReplaceAll(string(out), "\x18", ""), "世") {
			t.Fatalf("the last line is %.80q", out)
		}
	})
}
