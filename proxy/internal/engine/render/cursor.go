package render

import (
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

const (
	maxMove = 1024
	// Screens have at least this many rows, so only an address from here on can be the bottom one.
	usualHeight = 24
)

// rows follows the cursor's row, only to tell whether an address is on the same one.
type rows struct {
	now         int
	fed         bool // now was reached by line feeds, so the screen may have scrolled and stayed on its bottom row
	saved       int  // zero if never
	savedColumn int
}

func (r *rows) feed(lines int) { r.now, r.fed = r.now+lines, true }

func (r *rows) isAt(row int) bool { return row == r.now || r.fed && row >= usualHeight && row < r.now }

// obey does to the line what a sequence does on a screen.
func (r *Renderer) obey(op ecma48.Op) {
	column, n := r.column(), max(1, min(op.N, maxMove))
	r.stops.obey(op, column)
	switch op.Kind {
	case ecma48.Right:
		r.moveTo(column + n)
	case ecma48.Left:
		if r.pager.erasing {
			r.erasePrompt(ascii.BS)
		}
		r.moveTo(r.column() - op.N)
	case ecma48.ToColumn:
		r.moveTo(n - 1)
	case ecma48.TabForward:
		reached, missing := r.stops.inForce().Forward(column+1, n)
		r.moveTo(min(reached+missing-1, column+maxMove))
	case ecma48.TabBack:
		r.moveTo(r.stops.inForce().Back(column+1, n) - 1)
	case ecma48.Address, ecma48.VT52:
		if op.M > 0 {
			r.address(op.N, min(op.M, maxMove)-1)
		}
	case ecma48.ToRow:
		r.address(op.N, column)
	case ecma48.Up, ecma48.ReverseIndex:
		r.leaveRow(r.rows.now-n, column)
	case ecma48.Down, ecma48.Index:
		r.moveDown(n, column)
	case ecma48.DownToStart, ecma48.NextLine:
		r.moveDown(n, 0)
	case ecma48.UpToStart:
		r.leaveRow(r.rows.now-n, 0)
	case ecma48.Reset:
		r.leaveRow(1, 0)
	case ecma48.Save:
		r.rows.saved, r.rows.savedColumn = r.rows.now, column
	case ecma48.Restore:
		r.address(max(1, r.rows.saved), r.rows.savedColumn)
	case ecma48.Erase, ecma48.EraseCells, ecma48.DeleteCells, ecma48.InsertCells:
		r.edit(op, n)
	case ecma48.Repeat:
		if c := r.repeatable; c >= firstRawByte {
			r.print(c, 1, n)
		} else if c != 0 {
			r.print(c, scan.CellsOf(rune(c)), n)
		}
	}
}

func (r *Renderer) edit(op ecma48.Op, n int) {
	from, to := r.cursor, maxCells
	switch part := op.N; {
	case op.Kind == ecma48.EraseCells:
		to = from + n
	case op.Kind != ecma48.Erase:
	case part == 1:
		from, to = 0, from+1
	case part == 2:
		from = 0
	case part != 0:
		return
	}
	r.beforeChange(from)
	if r.pager.erasing {
		r.pager.erased = true
		return
	}
	switch op.Kind {
	case ecma48.DeleteCells:
		r.line.shift(max(0, from), -n)
	case ecma48.InsertCells:
		r.line.shift(max(0, from), n)
	default:
		r.line.erase(from, to)
	}
}

func (r *Renderer) address(row, column int) {
	if !r.rows.isAt(row) {
		r.leaveRow(row, column)
		return
	}
	if r.pager.erasing {
		r.erasePrompt(ascii.CR)
	}
	r.rows.now, r.rows.fed = row, false
	r.moveTo(column)
}

func (r *Renderer) moveDown(rows, column int) {
	r.leaveRow(r.rows.now+rows, column)
	r.rows.fed = true
}

// leaveRow ends the line if it has text.
func (r *Renderer) leaveRow(row, column int) {
	if r.begun || r.sentCells > 0 || r.line.textEnd(0) > 0 {
		r.endLine()
	} else {
		r.forgetLine()
	}
	r.rows.now, r.rows.fed, r.pager.erasing = max(1, row), false, false
	r.moveTo(min(column, r.origin+maxMove))
}
