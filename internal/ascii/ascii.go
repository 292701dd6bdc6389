// Package ascii names the control characters.
package ascii

import (
	"slices"
	"strings"
)

// The controls that the proxy acts on.
const (
	NUL = 0x00
	ETX = 0x03 // Ctrl-C
	EOT = 0x04 // Ctrl-D
	ENQ = 0x05
	BEL = 0x07
	BS  = 0x08
	HT  = 0x09
	LF  = 0x0a
	VT  = 0x0b
	FF  = 0x0c
	CR  = 0x0d
	SO  = 0x0e
	SI  = 0x0f
	NAK = 0x15 // Ctrl-U
	CAN = 0x18
	SUB = 0x1a
	ESC = 0x1b
	DEL = 0x7f
)

// CompletesCR reports whether b, right after a CR, is the second half of the same line end or key.
func CompletesCR(b byte) bool { return b == LF || b == NUL }

var names = strings.Fields(`NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI
	DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US`)

var otherNames = map[string]byte{
	"DEL": DEL, "RUBOUT": DEL, "^?": DEL, "TAB": '\t', "NL": '\n', "XON": 0x11, "XOFF": 0x13, "SP": ' ', "SPACE": ' ',
}

// Name returns the name of a control character, or "" for any other byte.
func Name(b byte) string {
	switch {
	case int(b) < len(names):
		return names[b]
	case b == DEL:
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

// Caret writes a control character as in ^T.
func Caret(control byte) string { return string([]byte{'^', control + '@'}) }
