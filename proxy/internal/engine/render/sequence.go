package render

import (
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// obey does to the line what a sequence does on a screen.
func (r *Renderer) obey(op ecma48.Op) {
	column, n := r.column(), max(1, min(op.N, maxMove))
	r.stops.obey(op, column)
	switch op.Kind {
	case ecma48.Right:
		r.moveTo(column + n)
	case ecma48.Left:
		if r.pager.Erasing() {
			r.pager.WentBack()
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
			r.address(r.addressedRow(op.N), min(op.M, maxMove)-1)
		}
	case ecma48.ToRow:
		r.address(r.addressedRow(op.N), column)
	case ecma48.Up, ecma48.ReverseIndex:
		r.moveRows(-n, column, false)
	case ecma48.Down, ecma48.Index:
		r.moveRows(n, column, op.Kind == ecma48.Index)
	case ecma48.DownToStart, ecma48.NextLine:
		r.moveRows(n, 0, op.Kind == ecma48.NextLine)
	case ecma48.UpToStart:
		r.moveRows(-n, 0, false)
	case ecma48.Reset:
		r.leaveLine(1, 0)
		r.sets = characterSets{}
		r.screen.modes = modes{}
	case ecma48.StartInserting, ecma48.StopInserting:
		r.screen.inserts = op.Kind == ecma48.StartInserting
	case ecma48.SetModes, ecma48.ResetModes:
		r.setModes(op.Modes, op.Kind == ecma48.SetModes)
	case ecma48.SetMargins:
		if op.M == 0 || op.N < op.M {
			r.screen.upper = uint16(op.N)
			r.screen.lower = uint16(op.M)
			r.goHome()
		}
	case ecma48.Save:
		r.screen.savedRow = r.row()
		r.screen.savedColumn = column
	case ecma48.Restore:
		r.address(max(1, r.screen.savedRow), r.screen.savedColumn)
	case ecma48.Designate:
		r.sets.designate(op.N, op.M == 1)
	case ecma48.Style:
		if op.Reverses() {
			r.pager.Reversed()
		}
	case ecma48.AskPosition, ecma48.AskStatus, ecma48.AskAttributes:
		r.answer(op.Kind)
	case ecma48.EraseInRow, ecma48.EraseInScreen, ecma48.EraseCells, ecma48.DeleteCells, ecma48.InsertCells:
		r.edit(op, n)
	case ecma48.Repeat:
		if c := r.repeatable; c >= firstRawByte {
			r.print(c, 1, n)
		} else if c != 0 {
			r.print(c, scan.CellsOf(rune(c)), n)
		}
	}
}

func (r *Renderer) addressedRow(row int) int {
	if !r.screen.origin {
		return row
	}
	return r.screen.scrolled(1, row+r.screen.firstRow()-1)
}

// goHome moves the cursor home, as setting the margins or the origin does. If the cursor was saved just before, the
// line continues: hosts do that at each prompt to maintain a status line.
func (r *Renderer) goHome() {
	if r.screen.savedRow != r.row() || r.screen.savedColumn != r.column() {
		r.address(r.screen.firstRow(), 0)
	}
}

func (r *Renderer) setModes(numbers []uint16, on bool) {
	const origin, wrapping = 6, 7
	for _, number := range numbers {
		switch number {
		case origin:
			r.screen.origin = on
			r.goHome()
		case wrapping:
			r.screen.noWrap = !on
		}
	}
}

func (r *Renderer) edit(op ecma48.Op, n int) {
	start, end := r.rowCells()
	if op.Kind == ecma48.EraseInScreen {
		start = 0
		end = maxCells
	}
	from, to := r.cursor, end
	switch part := op.N; {
	case op.Kind == ecma48.EraseCells:
		to = min(from+n, end)
	case op.Kind == ecma48.DeleteCells, op.Kind == ecma48.InsertCells:
	case part == 1:
		from, to = start, min(from+1, end)
	case part == 2:
		from = start
	case part != 0:
		return
	}
	r.pager.BeforeChange(from)
	r.wrap.mark = 0
	switch {
	case r.pager.Erasing():
		r.pager.Erased()
	case op.Kind == ecma48.DeleteCells:
		r.line.shift(max(0, from), -n, end)
	case op.Kind == ecma48.InsertCells:
		r.line.shift(max(0, from), n, end)
	default:
		r.line.erase(from, to)
	}
}
