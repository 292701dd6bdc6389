// Package visible shows a peer's bytes so that they are safe to print: controls by name, and commands in the RFCs'
// words.
package visible

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// Append appends data with its controls spelt out. LineBreak goes before whatever follows a LF and its padding.
func Append(dst, data []byte, lineBreak string) []byte {
	lineEnded := false
	for len(data) > 0 {
		b := data[0]
		if lineEnded && b != 0 {
			dst, lineEnded = append(dst, lineBreak...), false
		}
		r, size := utf8.DecodeRune(data)
		if b == 0 || b == '\n' {
			size = len(data) - len(bytes.TrimLeft(data, string(rune(b))))
		}
		switch name := ascii.Name(b); {
		case name != "" && size > 1:
			dst = fmt.Appendf(dst, "<%s x%d>", name, size)
		case name != "":
			dst = append(append(append(dst, '<'), name...), '>')
		case b >= utf8.RuneSelf && size == 1, b == '<': // so that text never looks like what is spelt out
			dst = fmt.Appendf(dst, "<0x%02x>", b)
		case unicode.IsPrint(r):
			dst = append(dst, data[:size]...)
		default:
			dst = fmt.Appendf(dst, "<%U>", r)
		}
		lineEnded, data = lineEnded || b == '\n', data[size:]
	}
	return dst
}

// A Writer is [Append] for a stream, with a new line after each line end. It must be closed.
type Writer struct {
	to      io.Writer
	held    []byte // what the next bytes may still belong to
	written bool
}

// NewWriter returns a writer to another.
func NewWriter(to io.Writer) *Writer { return &Writer{to: to} }

func (w *Writer) Write(data []byte) (int, error) {
	const maxHeld = 64 << 10
	whole := len(w.held) + 1 + bytes.LastIndexFunc(data, func(r rune) bool { return r >= ' ' && r < utf8.RuneSelf })
	if whole == len(w.held) {
		whole = 0
	}
	w.held = append(w.held, data...)
	if len(w.held)-whole > maxHeld {
		whole = len(w.held)
	}
	_, err := w.to.Write(Append(nil, w.held[:whole], "\n"))
	w.held, w.written = w.held[:copy(w.held, w.held[whole:])], w.written || len(data) > 0
	return len(data), err
}

// Close ends the last line.
func (w *Writer) Close() error {
	if !w.written {
		return nil
	}
	_, err := w.to.Write(append(Append(nil, w.held, "\n"), '\n'))
	return err
}

// Line returns a name or a description with every non-printing character spelt out.
func Line(text string) string {
	var shown []byte
	for i, part := range strings.Split(text, "<") {
		if i > 0 {
			shown = append(shown, '<')
		}
		shown = Append(shown, []byte(part), "")
	}
	return string(shown)
}

var needsNoQuotes = regexp.MustCompile(`^[\w./:@%+,][\w./:@%+,=-]*$`)

// ShellWord returns a word as it must be pasted into a shell.
func ShellWord(word string) string {
	if needsNoQuotes.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
