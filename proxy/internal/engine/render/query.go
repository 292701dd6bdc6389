package render

import (
	"cmp"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// More answers than this are not kept.
const maxAnswers = 256

// queries collects the answers that a terminal would have sent since the sender was last silent.
type queries struct {
	answers  []byte
	followed bool // by text. If that goes on to end a line, the sender is not waiting
}

func (r *Renderer) answer(question ecma48.Kind) {
	if !r.output.AnswerQueries || len(r.queries.answers) >= maxAnswers {
		return
	}
	if s := r.screen; question == ecma48.AskPosition && (s.columns == 0 || s.lines == 0) {
		// The sender will believe the answer, so from here on the screen is of that size.
		column, inText := r.column(), r.cursor <= len(r.line.cells)
		r.SetWindow(uint16(cmp.Or(s.columns, usualWidth)), uint16(cmp.Or(s.lines, usualHeight)))
		if !inText {
			r.place(0, column)
		}
	}
	row, column := r.screen.onScreen(r.row()), min(r.column()+1, r.screen.columns)
	r.queries = queries{
		answers: ecma48.AppendAnswer(r.queries.answers, question, max(1, row-r.screen.firstRow()+1), column),
	}
}
