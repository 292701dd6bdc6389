package ecma48

import (
	"testing"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

func TestWhatIsAKey(t *testing.T) {
	const esc = ascii.ESC
	for input, key := range map[string]byte{
		"a": 'a', "\x1b[A": esc, "\x1bx": esc, "\x1b[[A": esc, "\x1bOP": esc, "\x1b\x1b[A": esc, "\x1bé": esc,
		"\x1b[54;5u": 30, "\x1b[54:94;6u": 30, "\x1b[47;5u": 31, "\x1b[45:95;6u": 31, "\x1b[53;5u": 29,
		"\x1b[1077::116;5u": 20, "\x1b[27;5;54~": 30, "\x1b[113:81;2u": 'Q', "\x1b[113;2u": 'Q', "\x1b[113;65u": 'q',
		"\x1b[1077::116u": esc, "\x1b[49;5u": esc, "\x1b[116;7u": esc, "\x1b[573580u": esc,
	} {
		if got := NextInput([]byte(input+"z"), true); got != (Input{Size: len(input), Key: key}) {
			t.Errorf("%q is %+v", input, got)
		}
	}
	for _, input := range []string{
		"\x1b[?1;0;256S", "\x1b/Z", "\x1b[57358;65u", "\x1b[57441;2u", "\x1b[O", "\x1b[<0;-1;2M", "\x1b[?1;2$y",
		"\x1b[4;1$y",
	} {
		if got := NextInput([]byte(input+"z"), true); !got.IsReport || got.Size != len(input) {
			t.Errorf("%q is %+v", input, got)
		}
	}
}
