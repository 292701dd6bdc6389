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
		if r.Transform(nil, []byte(in), false); r.TakePrompt() != want {
			t.Errorf("%q is not answered with %q", in, want)
		}
	}
}
