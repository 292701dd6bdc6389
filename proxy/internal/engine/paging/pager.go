// Package paging finds a pager's prompt in a line that is being rendered, and drops it with its erasure.
// It sees the line only as text, and knows no cursor and no escape sequence.
package paging

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"

	"github.com/naoproxy/naoproxy/internal/pager"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A longer line is never a prompt.
const maxPromptCells = 160

// A Line is the one that is being rendered.
type Line interface {
	Cells() int
	Text() []byte
	IsBlank() bool
	// Continues reports whether the receiver's line has text from before this one began.
	Continues() bool
	// IsShown reports whether any of it has gone out.
	IsShown() bool
	// Clear empties it, and puts the cursor at its start. Drop also counts it as ended.
	Clear()
	Drop()
}

// A Pager follows one stream's lines. A nil one finds no prompt.
type Pager struct {
	prompts *policy.Pager
	line    Line
	out     *[]byte // the output of the renderer's call in progress
	work    *uint64

	known string // the shape of the last prompt that was answered
	ended endedPrompt
	lineState
}

type lineState struct {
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

// New returns nil if no prompts are to be answered. The pager adds what it does to work.
func New(prompts *policy.Pager, line Line, out *[]byte, work *uint64) *Pager {
	if prompts == nil {
		return nil
	}
	return &Pager{prompts: prompts, line: line, out: out, work: work}
}

// Reset forgets all but the shape of the sender's prompt.
func (p *Pager) Reset() {
	if p != nil {
		p.lineState = lineState{}
		p.ended = endedPrompt{}
	}
}

// StartLine comes when the line starts again.
func (p *Pager) StartLine() {
	if p != nil {
		p.unjudged = false
		p.checked = false
		p.reversed = false
		p.firstPart = nil
	}
}

// Reversed says that the line has reverse video.
func (p *Pager) Reversed() {
	if p != nil {
		p.reversed = true
	}
}

func (p *Pager) keyFor(line []byte) string {
	if p.reversed && len(p.prompts.Prompts) == 0 && pager.IsStatus(line) {
		return cmp.Or(p.prompts.Answer(line), p.prompts.Send, " ")
	}
	return p.prompts.Answer(line)
}

// isPrompt reports whether the line is a prompt, or the rest of one that has been answered.
func (p *Pager) isPrompt() bool {
	cells := p.line.Cells()
	if cells == 0 || cells > maxPromptCells || p.line.Continues() {
		return false
	}
	if !p.judged {
		*p.work += uint64(cells)
		text := p.line.Text()
		p.judged = true
		p.key = p.keyFor(text)
		p.isRest = p.key == "" && !p.erasing && p.firstPart != nil && p.keyFor(slices.Concat(p.firstPart, text)) != ""
	}
	return p.key != "" || p.isRest
}

// Prompt returns how far the current line is a prompt. It counts only a line that the receiver has seen nothing of.
func (p *Pager) Prompt(afterSilence, inSequence bool) stage.Prompt {
	if p == nil || !p.unjudged || p.line.Cells() > maxPromptCells || p.line.Continues() || p.line.IsShown() {
		return stage.NoPrompt
	}
	switch {
	case p.known != "" && !inSequence && pager.Shape(p.line.Text()) == p.known && p.isPrompt():
		return stage.KnownPrompt
	case afterSilence && p.mayStartPrompt(p.line.Text()):
		return stage.HalfPrompt
	}
	return stage.NoPrompt
}

func (p *Pager) mayStartPrompt(line []byte) bool {
	trimmed := bytes.TrimLeft(line, " ")
	if len(trimmed) == 0 || p.isPrompt() {
		return false
	}
	if len(p.prompts.Prompts) == 0 && pager.MayStartPrompt(line) {
		return true
	}
	return slices.ContainsFunc(slices.Concat(p.prompts.Prompts, p.prompts.Also), func(own *regexp.Regexp) bool {
		return pager.MayStart(own, line) || pager.MayStart(own, trimmed)
	})
}

// TakeKey drops a prompt at which the sender has gone silent, and returns the key that answers it.
func (p *Pager) TakeKey() (key string) {
	if p == nil {
		return ""
	}
	atPrompt := p.unjudged && p.isPrompt()
	// After a log message, some devices show the prompt again.
	if ended := p.ended; ended.key != "" && (p.line.IsBlank() || atPrompt && ended.logLines > 0) {
		key = ended.key
		p.ended.text = ended.text[ended.size:]
		p.ended.key = ""
		if !atPrompt {
			p.dropPrompt()
			p.erased = !ended.sure // its line has ended already, so the next LF is an empty line
		}
	}
	if atPrompt {
		key = p.key
		if key != "" {
			p.known = pager.Shape(p.line.Text())
		}
		p.dropPrompt()
	}
	return key
}

func (p *Pager) dropPrompt() {
	// From a slow sender, the start of the prompt has gone out. Its line then ends before the next text.
	var text []byte
	if p.isRest {
		text = p.firstPart
	}
	text = append(text, p.line.Text()...)
	p.line.Drop()
	p.lineState = lineState{erasing: true, firstPart: text}
}

// BeforeChange comes before the line grows or is overwritten. A prompt that is erased
// without a pause, because a key was typed ahead or the input is a capture, is dropped too.
func (p *Pager) BeforeChange(column int) {
	if p == nil {
		return
	}
	if p.ended.sure {
		p.dropEnded()
	}
	if column < p.line.Cells() && !p.checked && !p.erasing {
		p.checked = true
		if p.isPrompt() {
			p.dropPrompt()
			p.firstPart = nil
		}
	}
	p.unjudged = true
	p.judged = false
}

// Holds reports whether a decision is waiting for the sender to go silent.
func (p *Pager) Holds() bool { return p != nil && (p.unjudged || p.ended.text != nil) }

// Release is called before an unfinished line is sent. A prompt stays held unless the sender has gone silent.
func (p *Pager) Release(senderGoesOn bool) (stays bool) {
	if p == nil {
		return false
	}
	if !senderGoesOn {
		p.ended = endedPrompt{}
		p.unjudged = false
		return false
	}
	return p.ended.key != "" || !p.line.IsShown() && p.isPrompt()
}
