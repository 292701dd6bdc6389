package render

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/pager"
)

const (
	// A longer line is never a prompt.
	maxPromptCells = 160
	// After a prompt whose line has ended, so many log messages may follow, each so long.
	maxLogLines, maxLogCells = 8, 512
)

type pagerState struct {
	unjudged bool // the line has changed since the sender was last silent
	checked  bool // the line was no prompt when it was first redrawn
	reversed bool // it has had reverse video
	// A prompt was dropped, and nothing has been printed since but blanks. Those are
	// its erasure if the cursor goes back over them, and otherwise the next line's indentation.
	erasing   bool
	erased    bool
	firstPart []byte // that prompt, until it is erased; the line may be the rest of it

	judged bool // the fields below say what the line is, until it changes
	key    string
	isRest bool
}

func (s *pagerState) startLine() {
	s.unjudged, s.checked, s.reversed, s.firstPart = false, false, false, nil
}

// An endedPrompt is a prompt that the cursor has left. It is held, with the output
// after it, until the sender's silence shows that it waits there. The zero value is none.
type endedPrompt struct {
	key      string
	text     []byte // the prompt's line and all after it, between calls
	start    int    // where that is in out, during a call
	size     int    // of the prompt's line
	logLines int
	sure     bool // the cursor has gone up from it, which plain text never does
}

func (r *Renderer) keyFor(line []byte) string {
	p := r.output.Pager
	if r.pager.reversed && len(p.Prompts) == 0 && pager.IsStatus(line) {
		return cmp.Or(p.Answer(line), p.Send, " ")
	}
	return p.Answer(line)
}

// isPrompt reports whether the line is a prompt, or the rest of one that has been answered.
func (r *Renderer) isPrompt() bool {
	cells, state := len(r.line.cells), &r.pager
	if r.output.Pager == nil || cells == 0 || cells > maxPromptCells || r.begun {
		return false
	}
	if !state.judged {
		*r.line.work += uint64(cells)
		text := r.line.appendText(nil, 0, cells)
		state.judged, state.key = true, r.keyFor(text)
		state.isRest = state.key == "" && !state.erasing && state.firstPart != nil && r.keyFor(slices.Concat(state.firstPart, text)) != ""
	}
	return state.key != "" || state.isRest
}

// unjudgedText returns the line if it could be a prompt that the receiver has seen nothing of.
func (r *Renderer) unjudgedText() []byte {
	if cells := len(r.line.cells); r.pager.unjudged && cells <= maxPromptCells && !r.begun && r.sentCells == 0 {
		return r.line.appendText(nil, 0, cells)
	}
	return nil
}

// AtKnownPrompt reports whether the line is this session's pager again, which needs no silence to prove it.
func (r *Renderer) AtKnownPrompt() bool {
	return r.knownPager != "" && r.parser.Idle() && pager.Shape(r.unjudgedText()) == r.knownPager && r.isPrompt()
}

// AtHalfPrompt reports whether the line is no prompt, but more text could make it one.
func (r *Renderer) AtHalfPrompt() bool {
	line, p := r.unjudgedText(), r.output.Pager
	trimmed := bytes.TrimLeft(line, " ")
	if len(trimmed) == 0 || r.isPrompt() {
		return false
	}
	return len(p.Prompts) == 0 && pager.MayStartPrompt(line) || slices.ContainsFunc(slices.Concat(p.Prompts, p.Also), func(own *regexp.Regexp) bool {
		return pager.MayStart(own, line) || pager.MayStart(own, trimmed)
	})
}

// TakePrompt drops a prompt that the sender has fallen silent at, and returns its key.
func (r *Renderer) TakePrompt() (key string) {
	atPrompt := r.pager.unjudged && r.isPrompt()
	// After a log message, some devices show the prompt again.
	if ended := r.ended; ended.key != "" && (r.line.textEnd(0) == 0 || atPrompt && ended.logLines > 0) {
		r.ended.text, r.ended.key = ended.text[ended.size:], ""
		if key = ended.key; !atPrompt {
			r.dropPrompt()
			r.pager.erased = !ended.sure // its line has ended already, so the next LF is an empty line
		}
	}
	if atPrompt {
		if key = r.pager.key; key != "" {
			r.knownPager = pager.Shape(r.line.appendText(nil, 0, len(r.line.cells)))
		}
		r.dropPrompt()
	}
	return key
}

func (r *Renderer) dropPrompt() {
	// From a slow sender, the start of the prompt has gone out. Its line then ends before the next text.
	var text []byte
	if r.pager.isRest {
		text = r.pager.firstPart
	}
	text = r.line.appendText(text, 0, len(r.line.cells))
	r.line.clear()
	r.cursor, r.wrap, r.typing, r.pager = 0, wrapping{}, nil, pagerState{erasing: true, firstPart: text}
	r.lines++
}

// beforeChange comes before the line changes from a column on. A prompt that is erased
// without a pause, because a key was typed ahead or the input is a capture, is dropped too.
func (r *Renderer) beforeChange(column int) {
	if r.output.Pager == nil {
		return
	}
	if r.ended.sure {
		r.dropEnded()
	}
	if column < len(r.line.cells) && !r.pager.checked && !r.pager.erasing {
		if r.pager.checked = true; r.isPrompt() {
			r.dropPrompt()
			r.pager.firstPart = nil
		}
	}
	r.pager.unjudged, r.pager.judged = true, false
}

// erasePrompt takes a BS, CR or LF after a prompt. Devices count their backspaces badly, so any goes to column 1.
func (r *Renderer) erasePrompt(b byte) {
	r.pager.erased = r.pager.erased || b != ascii.LF && len(r.line.cells) > 1 // one blank may be the key's echo
	r.line.clear()
	r.cursor, r.wrap, r.pager.firstPart = 0, wrapping{}, nil
	if b != ascii.LF {
		return
	}
	// Unless the prompt was erased, this only ends its own line.
	if r.pager.erasing = false; r.pager.erased || r.sentCells > 0 {
		r.endLine()
	}
}

// movedUp goes on with an erasure, in which a LF then only comes back down.
func (r *Renderer) movedUp(wasErasing bool) {
	r.ended.sure = r.ended.key != ""
	r.pager.erasing, r.pager.erased = wasErasing, false
}

// judgeEndingLine comes before a line is sent for good. It returns the key, if that is a prompt to hold.
func (r *Renderer) judgeEndingLine() (key string) {
	if r.output.Pager == nil || !r.output.RenderControls {
		return ""
	}
	if r.ended.key != "" {
		r.ended.logLines++
		if cells := len(r.line.cells); r.ended.logLines > maxLogLines || cells > maxLogCells || !pager.IsLogMessage(r.line.appendText(nil, 0, cells)) {
			r.ended = endedPrompt{}
		}
	}
	if r.sentCells == 0 && r.isPrompt() {
		return r.pager.key
	}
	return ""
}

// dropEnded takes the sender's erasing for proof that the line before was a prompt.
func (r *Renderer) dropEnded() {
	r.out = slices.Delete(r.out, r.ended.start, r.ended.start+r.ended.size)
	r.ended, r.pager = endedPrompt{}, pagerState{erasing: true}
}

// linesFromPrompt returns how many of the last of these whole lines are a prompt and the log messages after it.
func (r *Renderer) linesFromPrompt(lines []byte) (count int) {
	for ; r.output.Pager != nil && len(lines) > 0 && count <= maxLogLines; count++ {
		start := lastLines(lines, 1)
		line := bytes.TrimRight(lines[start:], "\r\n")
		if len(line) > utf8.UTFMax*maxLogCells {
			break
		}
		*r.line.work += uint64(len(line))
		if r.output.Pager.IsPrompt(line) || pager.IsStatus(line) {
			return count + 1
		}
		if lines = lines[:start]; !pager.IsLogMessage(line) {
			break
		}
	}
	return 0
}

// lastLines returns where so many lines from the end begin.
func lastLines(lines []byte, count int) (start int) {
	for start = len(lines); count > 0; count-- {
		start = bytes.LastIndexByte(lines[:start-1], ascii.LF) + 1
	}
	return start
}
