package render

import (
	"testing"

	"github.com/naoproxy/naoproxy/policy"
)

func TestEveryC1ControlIsDroppedAndNothingBesideThem(t *testing.T) {
	for char := rune(0x80); char <= 0xa1; char++ {
		want := "a" + string(char) + "\r\n"
		if char < 0xa0 {
			want = "a\r\n"
		}
		r := New(&policy.Output{RenderControls: true}, new(uint64))
		if got, _ := r.Transform(nil, []byte("a"+string(char)+"\r\n"), false); string(got) != want {
			t.Errorf("%U: got %q", char, got)
		}
	}
}

func TestAPromptAfterOtherTextIsText(t *testing.T) {
	for in, want := range map[string]string{"--More--": " ", "text\r--More--": "", "text \b--More--": ""} {
		r := New(&policy.Output{Escapes: policy.RenderEscapes, Pager: &policy.Pager{}}, new(uint64))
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
		r := New(&policy.Output{Escapes: policy.RenderEscapes, RenderControls: true, AnswerQueries: true}, new(uint64))
		r.SetWindow(10, 5)
		text, _ := r.Transform(nil, []byte(c.in), false)
		if answers, _ := r.TakeAnswers(); string(text) != c.text || string(answers) != c.answers {
			t.Errorf("%s: got %q, and the answers %q", c.why, text, answers)
		}
	}
}
