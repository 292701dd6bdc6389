package render

import "github.com/naoproxy/naoproxy/proxy/internal/engine/stage"

// A pagersLine is the line as package paging sees it.
type pagersLine struct{ *Renderer }

func (l pagersLine) Cells() int      { return len(l.line.cells) }
func (l pagersLine) Text() []byte    { return l.line.appendText(nil, 0, len(l.line.cells)) }
func (l pagersLine) IsBlank() bool   { return l.line.textEnd(0) == 0 }
func (l pagersLine) Continues() bool { return l.begun }
func (l pagersLine) IsShown() bool   { return l.sentCells > 0 }

func (l pagersLine) Clear() {
	l.line.clear()
	l.cursor = 0
	l.wrap = wrapping{}
}

func (l pagersLine) Drop() {
	l.Clear()
	l.typing = nil
	l.lines++
}

// Prompt implements [stage.Answerer].
func (r *Renderer) Prompt(afterSilence bool) stage.Prompt {
	return r.pager.Prompt(afterSilence, !r.parser.Idle())
}

// TakeAnswers implements [stage.Answerer].
func (r *Renderer) TakeAnswers() (answers []byte, key string) {
	answers = r.queries.answers
	r.queries = queries{}
	return answers, r.pager.TakeKey()
}
