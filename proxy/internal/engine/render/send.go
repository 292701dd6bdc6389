package render

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

var newline = []byte{ascii.CR, ascii.LF}

// Holds reports whether anything waits for a release, and how many lines have ended so far.
func (r *Renderer) Holds() (lines uint32, holds bool) {
	return r.lines, r.afterNAK || r.pager.Holds() || r.unsent() || r.queries.answers != nil
}

func (r *Renderer) unsent() bool {
	return !r.pager.Erasing() && r.line.changedFrom < max(len(r.line.cells), r.sentCells)
}

// onlyGrew reports whether the part of the line that has been sent is still unchanged.
func (r *Renderer) onlyGrew() bool { return r.line.changedFrom >= r.sentCells && !r.stale }

// Release appends the unsent text of an unfinished line.
func (r *Renderer) Release(dst []byte, why stage.Cause) (out []byte) {
	r.open(dst)
	goesOn := why == stage.Overdue || why == stage.Command
	if !goesOn {
		r.queries = queries{}
	}
	staysForPager := r.pager.Release(goesOn)
	if r.unsent() && !staysForPager && (why != stage.Command || r.onlyGrew()) {
		r.sendSoFar()
	}
	// A NAK and then silence is how an XMODEM receiver asks for the first block.
	if r.afterNAK && why == stage.Silent {
		r.out = append(r.out, ascii.NAK)
	}
	r.afterNAK = false

	return r.close()
}

// sendSoFar keeps blanks up to the cursor, since a prompt may end in one. Those beyond it wait.
func (r *Renderer) sendSoFar() {
	end := r.line.textEnd(0)
	if end > 0 || !r.line.edited {
		end = r.line.start(max(end, min(r.cursor, len(r.line.cells))))
	}
	r.sendUpTo(end, false)
}

// typing records the text that was on the line when the receiver began to type. That text is never sent twice, since a
// script could mistake it for a new prompt.
type typing struct{ beforeCursor, afterCursor []byte }

func (r *Renderer) typed() {
	r.resolveBlankMark()
	if line := &r.line; r.typing == nil && line.textEnd(0) > 0 {
		at := line.start(max(0, min(r.cursor, len(line.cells))))
		r.typing = &typing{
			bytes.TrimRight(line.appendText(nil, 0, at), " "),
			bytes.TrimSpace(line.appendText(nil, at, len(line.cells))),
		}
	}
}

// typed returns the rest of a line.
func (t *typing) typed(text []byte) []byte {
	if bytes.HasPrefix(t.beforeCursor, text) {
		return nil
	}
	if rest, ok := bytes.CutPrefix(text, t.beforeCursor); ok {
		text = bytes.TrimPrefix(rest, []byte(" "))
	}
	if rest, ok := bytes.CutSuffix(text, t.afterCursor); ok && len(t.afterCursor) > 0 {
		text = bytes.TrimRight(rest, " ")
	}
	return text
}

// sendUpTo sends the text that has been added since the last send. If earlier text has changed, it sends the whole line
// again.
func (r *Renderer) sendUpTo(end int, last bool) {
	line, start := &r.line, len(r.out)
	switch {
	case r.onlyGrew() && end <= r.sentCells:
	case r.onlyGrew():
		r.out = line.appendText(r.out, r.sentCells, end)
		r.sent = append(r.sent, r.out[start:]...)
		r.sentCells = end
	default:
		text := line.appendText(nil, 0, end)
		rest, extends := bytes.CutPrefix(text, r.sent)
		trimmed := bytes.TrimRight(text, " ")
		r.stale = false
		switch {
		case extends:
			r.out = append(r.out, rest...)
			r.sent = text
			r.sentCells = end
		case bytes.Equal(trimmed, bytes.TrimRight(r.sent, " ")):
		case r.typing != nil && (!last && bytes.HasPrefix(r.sent, trimmed) || len(r.typing.typed(text)) == 0):
			r.stale = true // what is typed next may make it true again
		default:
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
	shown := text
	if r.typing != nil {
		shown = r.typing.typed(text)
	}
	r.out = append(appendRun(append(r.out, newline...), ' ', min(r.origin, maxCells)), shown...)
	r.sent = text
	r.sentCells = cells
	r.begun = false
	r.erasedAll = len(text) == 0
}

func appendRun(dst []byte, b byte, count int) []byte {
	for range count {
		dst = append(dst, b)
	}
	return dst
}

// sendLine sends the held text as final, and returns how many of its cells the receiver has.
func (r *Renderer) sendLine() (cells int) {
	if r.line.edited {
		r.sendUpTo(r.line.textEnd(0), true)
	} else {
		r.sendUpTo(len(r.line.cells), true)
	}
	cells = r.sentCells
	r.begun = r.begun || cells > 0
	r.forgetLine()
	return cells
}

// restartAtCursor sends the held text and brings the receiver's head to the cursor, where the line then goes on.
func (r *Renderer) restartAtCursor() {
	cursor := r.cursor
	r.pager.KeepEnded()
	head := r.sendLine()
	r.out = appendRun(appendRun(r.out, ' ', cursor-head), ascii.BS, head-cursor)
	r.origin += cursor
	if r.output.RenderControls {
		r.origin = 0 // there is no way back
	}
}

func (r *Renderer) forgetLine() {
	if r.screen.lines > 0 && r.screen.columns > 0 {
		r.screen.top = r.screen.onScreen(r.row())
	}
	r.line.clear()
	r.cursor = 0
	r.sent = r.sent[:0]
	r.sentCells = 0
	r.repeatable = 0
	r.wrap = wrapping{}
	r.typing = nil
	r.stale = false
	r.pager.StartLine()
	r.lines++
}

func (r *Renderer) endLine() {
	if r.output.RenderControls {
		r.pager.EndLine(r.sendWithEnd)
	} else {
		r.sendWithEnd()
	}
	r.startLine()
}

func (r *Renderer) sendWithEnd() {
	r.sendLine()
	if !r.erasedAll || r.begun {
		r.out = append(r.out, newline...)
	}
}

func (r *Renderer) startLine() {
	r.origin = 0
	r.begun = false
	r.erasedAll = false
	r.screen.feed(1)
}
