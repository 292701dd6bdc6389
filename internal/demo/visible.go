package demo

import (
	"bytes"
	"fmt"
	"strings"
)

var controlNames = map[byte]string{0: "NUL", '\t': "HT", '\n': "LF", '\v': "VT", '\f': "FF", '\r': "CR"}

// visible spells out control characters, and starts a new indented line after each line end and its padding.
func visible(data []byte) string {
	var text strings.Builder
	text.WriteString("  ")
	lineEnded := false
	for len(data) > 0 {
		b, run := data[0], 1
		if lineEnded && b != 0 {
			text.WriteString("\n  ")
			lineEnded = false
		}
		name, isControl := controlNames[b]
		if b == 0 || b == '\n' {
			run = len(data) - len(bytes.TrimLeft(data, string(rune(b))))
		}
		switch {
		case run > 1:
			fmt.Fprintf(&text, "<%s x%d>", name, run)
		case isControl:
			fmt.Fprintf(&text, "<%s>", name)
		default:
			text.WriteByte(b)
		}
		lineEnded, data = lineEnded || b == '\n', data[run:]
	}
	return text.String() + "\n"
}
