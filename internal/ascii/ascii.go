// Package ascii names the control characters.
package ascii

import (
	"slices"
	"strings"
)

const del = 0x7f

var names = strings.Fields(`NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI
	DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US`)

var otherNames = map[string]byte{"DEL": del, "RUBOUT": del, "^?": del, "TAB": '\t', "NL": '\n', "XON": 0x11, "XOFF": 0x13, "SP": ' ', "SPACE": ' '}

// Name returns the name of a control character, or "" for any other byte.
func Name(b byte) string {
	switch {
	case int(b) < len(names):
		return names[b]
	case b == del:
		return "DEL"
	}
	return ""
}

// Parse takes a name such as BS or a form such as ^H, in any letter case.
func Parse(text string) (b byte, ok bool) {
	text = strings.ToUpper(text)
	if i := slices.Index(names, text); i >= 0 {
		return byte(i), true
	}
	if len(text) == 2 && text[0] == '^' && text[1] >= '@' && text[1] <= '_' {
		return text[1] - '@', true
	}
	b, ok = otherNames[text]
	return b, ok
}
