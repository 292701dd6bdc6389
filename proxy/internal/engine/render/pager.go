package render

import (
	"cmp"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// A longer line is never a prompt.
const maxPromptCells = 160

type pagerState struct {
	unjudged bool // the line has changed since the sender was last silent
	checked  bool // the line was no prompt when it was first redrawn
	// A prompt was dropped, and nothing has been printed since but blanks. Those are
	// its erasure if the cursor goes back over them, and otherwise the next line's indentation.
	erasing         bool
	erased          bool
	known, isPrompt bool // what the line is, until it changes
}

func (r *Renderer) isPrompt() bool {
	cells, pager := len(r.line.cells), &r.pager
	if r.output.Pager == nil || cells == 0 || cells > maxPromptCells || r.begun {
		return false
	}
	if !pager.known {
		*r.line.work += uint64(cells)
		pager.known, pager.isPrompt = true, r.output.Pager.IsPrompt(r.line.appendText(nil, 0, cells))
	}
	return pager.isPrompt
}

// TakePrompt drops the line if it is a prompt that has not been answered, and returns the answer.
func (r *Renderer) TakePrompt() (answer string) {
	if !r.pager.unjudged || !r.isPrompt() {
		return ""
	}
	r.dropPrompt()
	return cmp.Or(r.output.Pager.Send, " ")
}

func (r *Renderer) dropPrompt() {
	// From a slow sender, the start of the prompt has gone out. Its line then ends before the next text.
	r.line.clear()
	r.cursor, r.pager = 0, pagerState{erasing: true}
	r.lines++
}

// beforeChange comes before the line changes from a column on. A prompt that is erased
// without a pause, because a key was typed ahead or the input is a capture, is dropped too.
func (r *Renderer) beforeChange(column int) {
	if r.output.Pager == nil {
		return
	}
	if column < len(r.line.cells) && !r.pager.checked && !r.pager.erasing {
		if r.pager.checked = true; r.isPrompt() {
			r.dropPrompt()
		}
	}
	r.pager.unjudged, r.pager.known = true, false
}

// erasePrompt takes a BS, CR or LF after a prompt. Devices count their backspaces badly, so any goes to column 1.
func (r *Renderer) erasePrompt(b byte) {
	r.pager.erased = r.pager.erased || b != ascii.LF && len(r.line.cells) > 1 // one blank may be the key's echo
	r.line.clear()
	r.cursor = 0
	if b != ascii.LF {
		return
	}
	// Unless the prompt was erased, this only ends its own line.
	if r.pager.erasing = false; r.pager.erased || r.sentCells > 0 {
		r.endLine()
	}
}
