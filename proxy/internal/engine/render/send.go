package render

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

var newline = []byte{ascii.CR, ascii.LF}

// A Cause is why a line should be held no longer, as package format describes it.
type Cause uint8

// The causes.
const (
	Silent Cause = iota
	Overdue
	Command
	Forced
	StreamEnded
)

// Holds reports whether anything waits for a release, and how many lines have ended so far.
func (r *Renderer) Holds() (lines uint32, holds bool) {
	return r.lines, r.afterNAK || r.pager.unjudged || r.unsent()
}

func (r *Renderer) unsent() bool {
	return !r.pager.erasing && (r.line.changedFrom < len(r.line.cells) || !r.onlyGrew())
}

// onlyGrew reports whether all that has gone out of the line is untouched.
func (r *Renderer) onlyGrew() bool { return r.line.changedFrom >= r.sentCells }

// Release appends what a line that has not ended gives so far.
func (r *Renderer) Release(dst []byte, why Cause) (out []byte) {
	r.out = dst
	staysForPager := (why == Overdue || why == Command) && r.sentCells == 0 && r.isPrompt()
	if r.unsent() && !staysForPager && (why != Command || r.onlyGrew()) {
		r.sendSoFar()
	}
	// A NAK and then silence is how an XMODEM receiver asks for the first block.
	if r.afterNAK && why == Silent {
		r.out = append(r.out, ascii.NAK)
	}
	r.afterNAK = false
	r.pager.unjudged = r.pager.unjudged && (why == Overdue || why == Command)
	out, r.out = r.out, nil
	return out
}

// sendSoFar keeps blanks up to the cursor, since a prompt may end in one.
func (r *Renderer) sendSoFar() {
	end := len(r.line.cells)
	if r.line.edited {
		if end = r.line.textEnd(0); end > 0 {
			end = max(end, min(r.cursor, len(r.line.cells)))
			end = r.line.start(end)
		}
	}
	r.sendUpTo(end)
}

// sendUpTo sends only what extends the text that has gone out, or else the whole line afresh.
func (r *Renderer) sendUpTo(end int) {
	line, start := &r.line, len(r.out)
	switch {
	case r.onlyGrew() && end <= r.sentCells:
	case r.onlyGrew():
		r.out = line.appendText(r.out, r.sentCells, end)
		r.sent, r.sentCells = append(r.sent, r.out[start:]...), end
	default:
		text := line.appendText(nil, 0, end)
		if rest, extends := bytes.CutPrefix(text, r.sent); extends {
			r.out, r.sent, r.sentCells = append(r.out, rest...), text, end
		} else if !bytes.Equal(bytes.TrimRight(text, " "), bytes.TrimRight(r.sent, " ")) {
			r.sendAfresh(text, end)
		}
	}
	// Cells that were kept back as blanks may yet have to go.
	line.changedFrom = len(line.cells)
	if len(line.cells) < r.sentCells {
		line.extend(r.sentCells)
		line.changedFrom = r.sentCells
	}
}

func (r *Renderer) sendAfresh(text []byte, cells int) {
	r.out = append(r.out, newline...)
	r.out = append(appendRun(r.out, ' ', r.origin), text...)
	r.sent, r.sentCells, r.begun, r.erasedAll = text, cells, false, len(text) == 0
}

func appendRun(dst []byte, b byte, count int) []byte {
	for range count {
		dst = append(dst, b)
	}
	return dst
}

// sendLine sends the held text for good, and returns how many cells of it the receiver has.
func (r *Renderer) sendLine() (cells int) {
	if r.line.edited {
		r.sendUpTo(r.line.textEnd(0))
	} else {
		r.sendUpTo(len(r.line.cells))
	}
	cells = r.sentCells
	r.begun = r.begun || cells > 0
	r.forgetLine()
	return cells
}

// restartAtCursor sends the held text and brings the receiver's head to the cursor, where the line then goes on.
func (r *Renderer) restartAtCursor() {
	cursor := r.cursor
	head := r.sendLine()
	r.out = appendRun(appendRun(r.out, ' ', cursor-head), ascii.BS, head-cursor)
	r.origin += cursor
	if r.output.RenderControls {
		r.origin = 0 // there is no way back
	}
}

func (r *Renderer) forgetLine() {
	r.line.clear()
	r.cursor, r.sent, r.sentCells, r.repeatable = 0, r.sent[:0], 0, 0
	r.pager.unjudged, r.pager.checked = false, false
	r.lines++
}

func (r *Renderer) endLine() {
	r.sendLine()
	if !r.erasedAll || r.begun {
		r.out = append(r.out, newline...)
	}
	r.startLine()
}

func (r *Renderer) startLine() {
	r.origin, r.begun, r.erasedAll = 0, false, false
	r.rows.feed(1)
}
