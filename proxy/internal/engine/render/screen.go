package render

import (
	"cmp"
	"math"
)

const (
	maxMove = 1024
	// A host assumes this screen size unless it is told another. No real screen is smaller.
	usualWidth, usualHeight = 80, 24
)

// screen follows the line's place on the receiver's screen. A line that wraps has several rows, whose cells follow each
// other.
type screen struct {
	columns, lines int // zero is unknown
	top            int // the row that the line starts on
	// fed says that linefeeds led to top, so a screen of unknown height may have scrolled instead.
	fed         bool
	savedRow    int // zero if never
	savedColumn int
	modes
}

// modes are those that change a line, or an answer to a query.
type modes struct {
	inserts, noWrap bool
	origin          bool   // rows count from the upper margin
	upper, lower    uint16 // margins; zero if there is none
}

// wrapping is how a line has wrapped so far.
type wrapping struct {
	due       bool // the cursor is past a full row, and goes to the next only with the next character
	descended bool // the cursor came down to its row by a move, and nothing has been printed since
	lastRow   int  // that the cursor has been on, from 0
	inferred  bool // the window is unknown, and the sender has marked a wrap at the usual width
	mark      int  // the cell at which a CR may have been such a mark; zero if none
}

// SetWindow gives the size of the receiver's screen. Zero is unknown.
func (r *Renderer) SetWindow(columns, lines uint16) {
	if columns < 2 || columns > maxCells {
		columns = 0
	}
	if int(columns) != r.screen.columns {
		r.wrap = wrapping{}
	}
	r.screen.columns, r.screen.lines = int(columns), int(lines)
	r.screen.top = r.screen.onScreen(r.screen.top)
}

func (s *screen) onScreen(row int) int { return min(row, cmp.Or(s.lines, math.MaxInt32)) }

// scrolled returns the row that a move down from another ends on. The cursor stays at a lower margin, and the text
// moves.
func (s *screen) scrolled(from, to int) int {
	if s.lower > 0 && from <= int(s.lower) {
		to = min(to, int(s.lower))
	}
	return s.onScreen(to)
}

// firstRow returns the row that an address counts as 1.
func (s *screen) firstRow() int {
	if s.origin {
		return max(1, int(s.upper))
	}
	return 1
}

func (s *screen) feed(lines int) {
	s.top = s.scrolled(s.top, s.top+lines)
	s.fed = true
}

// ignoresWraps reports whether wrapping makes no difference to the screen row on which the next line starts.
func (s *screen) ignoresWraps() bool {
	return s.columns == 0 || !s.noWrap && (s.lines == 0 || s.top == s.scrolled(s.top, s.lines))
}

// width is zero where lines do not wrap. Paper has no rows to go back to.
func (r *Renderer) width() int {
	switch {
	case !r.output.RenderControls:
		return 0
	case r.wrap.inferred:
		return usualWidth
	}
	return r.screen.columns
}

// rowInLine counts from 0.
func (r *Renderer) rowInLine() int {
	switch width := r.width(); {
	case width == 0:
		return 0
	case r.wrap.due:
		return r.cursor/width - 1
	default:
		return r.cursor / width
	}
}

func (r *Renderer) row() int { return r.screen.top + r.rowInLine() }

// rowCells returns where the cursor's row starts and ends in the line.
func (r *Renderer) rowCells() (start, end int) {
	start = r.rowInLine() * r.width()
	return start, start + cmp.Or(r.width(), maxCells)
}

func (r *Renderer) column() int { return r.origin + r.cursor - r.rowInLine()*r.width() }

// room is how many cells a line can hold, in whole rows.
func (r *Renderer) room() int { return maxCells - maxCells%cmp.Or(r.width(), 1) }

func (r *Renderer) moveTo(column int) { r.place(r.rowInLine(), column) }

func (r *Renderer) place(rowInLine, column int) {
	width := r.width()
	if width > 0 {
		column = min(column, width-1)
	}
	r.wrap.descended = rowInLine > r.rowInLine() || r.wrap.descended && rowInLine == r.rowInLine()
	r.cursor = max(-maxMove, min(rowInLine*width+max(0, column)-r.origin, r.room()))
	r.wrap.due = false
	r.wrap.mark = 0
}

// advance moves the cursor over cells that have been printed.
func (r *Renderer) advance(cells int) {
	r.cursor += cells
	if width := r.width(); width > 0 {
		r.wrap.due = r.cursor%width == 0
		r.wrap.lastRow = max(r.wrap.lastRow, r.rowInLine())
		r.screen.top = r.screen.scrolled(r.screen.top, r.row()) - r.rowInLine()
	}
}

// hasRow reports whether a row, counted within the line, is still the line's own.
func (r *Renderer) hasRow(row int) bool {
	return row == r.rowInLine() || row >= 0 && row <= r.wrap.lastRow && row*r.width() <= len(r.line.cells)
}

// feedWithinLine carries out a LF if the line has text on a later row.
func (r *Renderer) feedWithinLine() (did bool) {
	_, end := r.rowCells()
	did = end < len(r.line.cells) && end < r.line.textEnd(end)
	if did {
		r.place(r.rowInLine()+1, 0)
	}
	return did
}

// endIfLeftBehind is called before printing. When a shell has shortened its line, it moves down over the old rows,
// erases them, and starts a new line there.
func (r *Renderer) endIfLeftBehind() {
	start, _ := r.rowCells()
	if r.line.textEnd(0) < start-1 {
		r.leaveLine(r.row(), r.column())
	}
	r.wrap.descended = false
}

// carriageReturn recognises how readline forces a wrap: it prints one character past the edge, and then moves back over
// it with CR. That character is either a blank, or is printed again afterwards.
func (r *Renderer) carriageReturn() {
	last := 0
	if r.width() == 0 && r.cursor == len(r.line.cells) && r.cursor > usualWidth {
		last = r.line.start(r.cursor - 1)
	}
	r.moveTo(0)
	if last > 0 && last%usualWidth == 0 && r.line.textEnd(0) >= last-1 { // and it is not padding
		r.wrap.mark = last
	}
}

// resolveBlankMark treats a blank and a CR as readline's wrap. It is called before any byte except LF, which would make
// that CR an ordinary line end.
func (r *Renderer) resolveBlankMark() {
	if mark := r.wrap.mark; mark > 0 && r.line.cells[mark] == blank {
		r.inferWrap(mark)
		r.line.erase(mark, maxCells)
	}
}

func (r *Renderer) inferWrap(at int) {
	r.cursor = at
	r.wrap = wrapping{inferred: true, lastRow: at / usualWidth}
}

// address goes to a row of the screen.
func (r *Renderer) address(row, column int) {
	row = r.screen.onScreen(row)
	inLine := row - r.screen.top
	switch hasScrolled := r.screen.fed && row >= usualHeight && row < r.screen.top; {
	case hasScrolled:
		inLine = r.rowInLine()
	case !r.hasRow(inLine):
		r.leaveLine(row, column)
		return
	}
	if r.pager.Erasing() {
		r.pager.WentBack()
	}
	r.screen.top = row - inLine
	r.screen.fed = false
	r.place(inLine, column)
}

// moveRows goes up or down. Only a move that scrolls can go past the bottom.
func (r *Renderer) moveRows(rows, column int, scrolls bool) {
	row := r.row() + rows
	if !scrolls {
		row = r.screen.scrolled(r.row(), row)
	}

	if inLine := row - r.screen.top; r.hasRow(inLine) {
		r.place(inLine, column)
		return
	}
	erasing := r.pager.Erasing()
	if upper := int(r.screen.upper); r.row() >= upper {
		row = max(row, upper)
	}
	r.leaveLine(r.screen.scrolled(r.row(), row), column)
	r.screen.fed = rows > 0
	if rows < 0 {
		r.pager.MovedUp(erasing)
	}
}

// leaveLine ends the line if it has text.
func (r *Renderer) leaveLine(row, column int) {
	if r.begun || r.sentCells > 0 || r.line.textEnd(0) > 0 {
		r.endLine()
	} else {
		r.forgetLine()
	}
	r.screen.top = max(1, r.screen.onScreen(row))
	r.screen.fed = false
	r.pager.EndErasure()
	r.moveTo(min(column, r.origin+maxMove))
}
