package ecma48

import "testing"

func TestATerminalFollowsItsThreeStates(t *testing.T) {
	for stream, want := range map[string]Terminal{
		"\x1b[?1;47;2004h":                   {screen: 47, pasting: true},
		"\x1b[?1049h\x1b[?1047l":             {},
		"\x1b[?1049;2004h\x1bc":              {},
		"\x1b[47m\x1b[1049h":                 {},
		"\x1b[?47h\x1b[5i\x1b[?47l\x1bc":     {screen: 47, printing: true},
		"\x1b[5i\x1b[?47h\x1b[4i\x1b[?2004h": {pasting: true},
	} {
		var parser Parser
		var got Terminal
		for _, b := range []byte(stream) {
			if parser.Feed(b) == Final {
				got.Follow(parser.Op())
			}
		}
		if got != want {
			t.Errorf("%q: got %+v, want %+v", stream, got, want)
		}
	}
}
