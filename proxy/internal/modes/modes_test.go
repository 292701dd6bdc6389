package modes

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// after follows sequences that are written with ^ for ESC.
func after(m Modes, sequences string) (_ Modes, drawn string) {
	var parser ecma48.Parser
	for _, body := range strings.Split(sequences, "^")[1:] {
		sequence := []byte("\x1b" + body)
		for _, b := range sequence {
			parser.Feed(b)
		}
		drawn += string(m.Follow(nil, sequence, parser.Op()))
	}
	return m, readable(drawn)
}

func readable(sequences string) string { return strings.ReplaceAll(sequences, "\x1b", "^") }

func TestModesAreSetInAnotherTerminalAndTakenBack(t *testing.T) {
	for _, c := range []struct{ sent, drawn, set, undo string }{
		{"^[?1;2004h^=", "^[?2004h", "^[?1h^[?2004h^=", "^[?1l^[?2004l^>"},
		{"^[?1049h^[1;31m", "^[?1049h^[1;31m", "^[?1049h^[0;1;31m", "^[?1049l"},
		{"^[?1000h^[?1003h", "", "^[?1003h", "^[?1003l"},
		{"^[?1004h", "", "", "^[?1004l"},
		{"^[38:2::1:2:3m^(0", "^[38:2::1:2:3m^(0", "^(0^[0;38;2;1;2;3m", "^(B^[0m"},
		{"^[1m^7^[m^8", "^[1m^7^[m^8", "^[0;1m", "^[0m"},
		{"^[?25l^[?2004h^[!p", "^[?2004h", "^[?2004h", "^[?2004l"},
		{"^[4h^[2 q^c", "^[4h^[4l^[H^[2J", "", ""},
		{"^[5i^[1m^[?47h", "", "", "^[4i"},
		{"^[?1015h^[?1006h^[?1015l", "", "^[?1006h", "^[?1006l"},
		{"^[>4;2m", "", "^[>4;2m", "^[>4m"},
		{"^[>4;2m^[>4;m^[>1;2m", "", "", ""},
		{"^[=1;1u^[=2;2u", "^[=1;1u^[=2;2u", "^[=3u", "^[=0u"},
		{"^[>1u^[?47h^[>3u^[>5u^[<u", "^[>1u^[?47h^[>3u^[>5u^[<u", "^[>1u^[?47h^[>3u", "^[<1u^[?47l^[<1u"},
		{"^[>1u^[!p", "^[>1u^[<1u", "", ""},
		{"^[?66h^>", "", "", ""},
		{"^=^[?66l", "", "", ""},
		{"^[?1000s^[?1000h^[?1000r", "", "", ""},
		{"^[?1000h^[?7;1000s^[?7;1000l^[?7;1000r", "^[?7l^[?7h", "^[?1000h", "^[?1000l"},
		{"^[>4;2m^[>n", "", "^[>4;2m", "^[>4m"},
		{"^[6n^[3J^[8;1;1t", "", "", ""},
	} {
		m, drawn := after(Modes{}, c.sent)
		set, undo := readable(string(Modes{}.AppendChange(nil, m))), readable(string(m.AppendChange(nil, Modes{})))
		if drawn != c.drawn || set != c.set || undo != c.undo {
			t.Errorf("%s draws %q, is set by %q and is undone by %q", c.sent, drawn, set, undo)
		}
	}
}
