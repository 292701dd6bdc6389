package convert

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// No more of a line than this is remembered, so a backspace cannot reach further.
const maxStruckCells = 1024

// An Overstriker carries out backspace: resolve. It holds a line, and sends for each column the one character that
// should show there.
type Overstriker struct {
	output  *policy.Output
	changes *counters.Changes
	parser  ecma48.Parser
	cells   []string // the second cell of a wide character is empty
	sent    int      // of cells
	cursor  int
	number  uint32
}

// NewOverstriker returns nil if backspaces are kept.
func NewOverstriker(output *policy.Output, changes *counters.Changes) *Overstriker {
	if !output.ResolveBackspace {
		return nil
	}
	return &Overstriker{output: output, changes: changes}
}

// Reset forgets all that came before.
func (o *Overstriker) Reset() {
	*o = Overstriker{output: o.output, changes: o.changes, number: o.number + 1}
}

// Writes255 is true, since a line that was held may have one.
func (*Overstriker) Writes255() bool { return true }

// Holds implements [stage.Holder].
func (o *Overstriker) Holds() (number uint32, holds bool) { return o.number, o.sent < len(o.cells) }

// Release implements [stage.Holder].
func (o *Overstriker) Release(dst []byte, _ stage.Cause) []byte {
	for ; o.sent < len(o.cells); o.sent++ {
		dst = append(dst, o.cells[o.sent]...)
	}
	o.number++
	return dst
}

func (o *Overstriker) startOver(dst []byte) []byte {
	dst = o.Release(dst, stage.Forced)
	o.cells, o.sent, o.cursor = o.cells[:0], 0, 0
	return dst
}

// Transform appends src with each overstruck column resolved to one character.
func (o *Overstriker) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	if len(o.cells) == 0 && o.parser.Idle() {
		nSrc = wholePlainLines(src)
		dst = append(dst, src[:nSrc]...)
	}
	for nSrc < len(src) {
		b, size, width := src[nSrc], 1, 1
		if b >= utf8.RuneSelf && !o.output.EightBit {
			var char rune
			if char, size = scan.NextChar(src[nSrc:], atEnd); size == 0 {
				break
			} else if size > 1 {
				width = scan.CellsOf(char)
			}
		}
		dst = o.add(dst, src[nSrc:nSrc+size], width)
		if nSrc += size; b == ascii.LF {
			break // the next lines may be plain again
		}
	}
	return dst, nSrc
}

// wholePlainLines returns the size of the first lines that have no backspace and no sequence.
func wholePlainLines(src []byte) int {
	for size := 0; ; {
		line := src[size : size+1+bytes.IndexByte(src[size:], ascii.LF)]
		if len(line) == 0 || bytes.IndexByte(line, ascii.BS) >= 0 || bytes.IndexByte(line, ascii.ESC) >= 0 {
			return size
		}
		size += len(line)
	}
}

func (o *Overstriker) add(dst, char []byte, width int) []byte {
	switch b := char[0]; {
	case b == ascii.BS:
		o.changes[counters.Backspace]++
		o.cursor = max(0, o.cursor-1)
		return dst
	case b >= ascii.HT && b <= ascii.CR:
		o.parser.Feed(b)
		return append(o.startOver(dst), b)
	case o.output.Escapes != policy.PlainEscapes && o.parser.Feed(b).InSequence(), b < ' ', b == ascii.DEL:
		return append(o.Release(dst, stage.Forced), char...)
	case len(o.cells) >= maxStruckCells && o.cursor == len(o.cells):
		dst = o.startOver(dst)
	}
	if width == 0 {
		return o.addMark(dst, char)
	}
	o.strike(string(char), width)
	return dst
}

// addMark adds a character that takes no room to the one before the cursor.
func (o *Overstriker) addMark(dst, mark []byte) []byte {
	const longestCell = 64
	at := o.cursor - 1
	if at > 0 && o.cells[at] == "" {
		at--
	}
	if at < o.sent || len(o.cells[at]) >= longestCell {
		return append(o.Release(dst, stage.Forced), mark...)
	}
	o.cells[at] += string(mark)
	return dst
}

// strike prints a character at the cursor. A blank or an underscore leaves what is there. Any other character replaces
// it, or follows the line if that can no longer be done.
func (o *Overstriker) strike(char string, width int) {
	if o.cursor > 0 && o.cursor < len(o.cells) && o.cells[o.cursor] == "" && width == 2 {
		o.cursor-- // some programs go back over a wide character with one backspace
	}
	if o.cursor < len(o.cells) {
		old := o.cells[o.cursor]
		isWide := o.cursor+1 < len(o.cells) && o.cells[o.cursor+1] == ""
		switch {
		case char == " ", char == "_" && (old != " " || o.cursor < o.sent), char == old:
			o.cursor += width
			return
		case o.cursor >= o.sent && old != "" && isWide == (width == 2):
			o.cells[o.cursor] = char
			o.cursor += width
			return
		case o.cursor >= o.sent && old == "_" && !slices.ContainsFunc(o.cells[o.cursor:], isNoUnderscore):
			o.cells = o.cells[:o.cursor]
		}
	}
	if o.cells = append(o.cells, char); width == 2 {
		o.cells = append(o.cells, "")
	}
	o.cursor = len(o.cells)
}

func isNoUnderscore(cell string) bool { return cell != "_" }
