package convert

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

const (
	// No record of a listing is longer than this.
	maxRecord     = 256
	byteOrderMark = '\ufeff'
)

// The findings that show that data is no listing. They index asaWarnings.
const (
	unknownControl = iota
	noLineEnds
)

var asaWarnings = [...]string{
	unknownControl: "carriage_control: asa has dropped the first character of a line that starts with none of " +
		"blank, 0, -, 1 and +. If the host has already turned its carriage control into line ends, as Hercules does, " +
		"remove that key",
	noLineEnds: "carriage_control: asa has found no line end between records. If they have a fixed length, " +
		"add line ends first, as with: dd conv=unblock cbs=133",
}

// An ASA turns the first character of each line into the motion that it stands for. It keeps the sender's kind of line
// end.
type ASA struct {
	output  *policy.Output
	binary  *bool // the output is not NVT text, so a CR by itself needs no NUL
	changes *counters.Changes
	listing

	found, warned [len(asaWarnings)]bool
}

// A listing is how far the data has come. The zero value is its start.
type listing struct {
	padding    []byte // blanks and Ctrl-Z, which are dropped if only the line's end follows them
	length     int    // of the line so far
	midLine    bool
	afterCR    bool
	owesLF     bool // the next line says whether the last one is fed
	bareLF     bool // the last line had no CR
	endedALine bool
}

// NewASA returns nil if the policy has no carriage control.
func NewASA(output *policy.Output, binary *bool, changes *counters.Changes) *ASA {
	if !output.ASA {
		return nil
	}
	return &ASA{output: output, binary: binary, changes: changes}
}

// Reset forgets all that came before.
func (a *ASA) Reset() { a.listing = listing{} }

// TakeWarnings implements [stage.Warner].
func (a *ASA) TakeWarnings() (warnings []string) {
	for i, warning := range asaWarnings {
		if a.found[i] && !a.warned[i] {
			a.warned[i] = true
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

// Writes255 is false, since it adds only controls.
func (*ASA) Writes255() bool { return false }

// Holds is false, since no time releases the linefeed.
func (*ASA) Holds() (number uint32, holds bool) { return 0, false }

// Release gives the last linefeed at the end of the stream.
func (a *ASA) Release(dst []byte, why stage.Cause) []byte {
	if why == stage.StreamEnded {
		const commonRecord = 80
		a.found[noLineEnds] = a.found[noLineEnds] || !a.endedALine && a.length > commonRecord+1
		return a.feed(dst, 0)
	}
	return dst
}

// Transform appends src with each line's control character turned into paper motion.
func (a *ASA) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) && len(dst) < scan.Chunk {
		used := 0
		if a.midLine {
			dst, used = a.copyLine(dst, src[nSrc:])
		} else if dst, used = a.startLine(dst, src[nSrc:], atEnd); used == 0 && !a.midLine {
			break
		}
		nSrc += used
	}
	return dst, nSrc
}

// startLine consumes nothing if it needs more input to decide.
func (a *ASA) startLine(dst, src []byte, atEnd bool) (out []byte, used int) {
	first, size := rune(src[0]), 1
	if first >= utf8.RuneSelf && !a.output.EightBit {
		first, size = scan.NextChar(src, atEnd)
	}
	switch isNotice, mayBeNotice := visible.StartsNotice(src); {
	case size == 0, mayBeNotice && !atEnd:
		return dst, 0
	case first == ascii.NUL || first == ascii.DEL || first == ascii.SUB || first == byteOrderMark:
		return dst, size
	case first < ' ' || isNotice: // such a line has no carriage control
		first, size = ' ', 0
	case (first == '0' || first == '-') && !a.endedALine:
		// The blank lines before the first line must use the same line end as that line.
		line, _, ends := bytes.Cut(src[:min(len(src), maxRecord)], []byte{ascii.LF})
		if !ends && len(line) < maxRecord && !atEnd {
			return dst, 0
		}
		a.bareLF = ends && line[len(line)-1] != ascii.CR
	}
	a.midLine = true
	a.changes[counters.CarriageControl]++
	a.found[unknownControl] = a.found[unknownControl] || !strings.ContainsRune(" 0-1+", first)
	return a.move(dst, first), size
}

// copyLine leaves out the blanks that pad a record, and a Ctrl-Z that ends the file.
func (a *ASA) copyLine(dst, src []byte) (out []byte, used int) {
	line, _, ends := bytes.Cut(src, []byte{ascii.LF})
	for _, b := range line {
		switch {
		case (b == ' ' || b == ascii.SUB) && len(a.padding) < maxRecord:
			a.padding = append(a.padding, b)
		case b == ascii.CR:
			dst, a.padding = append(dst, b), a.padding[:0]
		default:
			dst, a.padding = append(append(dst, a.padding...), b), a.padding[:0]
		}
		a.afterCR = b == ascii.CR
	}
	a.length += len(line)
	a.found[noLineEnds] = a.found[noLineEnds] || a.length > maxRecord
	if !ends {
		return dst, len(line)
	}
	a.listing = listing{padding: a.padding[:0], owesLF: true, bareLF: !a.afterCR, endedALine: true}
	return dst, len(line) + 1
}

// move appends the paper motion that a line's first character asks for.
func (a *ASA) move(dst []byte, first rune) []byte {
	switch {
	case first == '+' && a.owesLF:
		a.owesLF = false
		if a.bareLF {
			dst = append(dst, ascii.CR)
		}
		if !*a.binary {
			dst = append(dst, ascii.NUL)
		}
		return dst
	case first == '0':
		return a.feed(dst, 1)
	case first == '-':
		return a.feed(dst, 2)
	case first == '1':
		return append(a.feed(dst, 0), ascii.FF)
	}
	return a.feed(dst, 0)
}

func (a *ASA) feed(dst []byte, blankLines int) []byte {
	if a.owesLF {
		dst = append(dst, ascii.LF)
	}
	a.owesLF = false
	for range blankLines {
		if !a.bareLF {
			dst = append(dst, ascii.CR)
		}
		dst = append(dst, ascii.LF)
	}
	return dst
}
