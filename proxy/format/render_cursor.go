package format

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

// obey does to the line what the sequence that ends in last does on a screen.
func (r *renderer) obey(last byte) {
	switch p := &r.parser; {
	case p.intermediate != 0:
	case !p.csi:
		r.obeyEscape(last)
	case p.private == 0:
		r.obeyControl(last)
	}
}

func (r *renderer) obeyEscape(last byte) {
	switch last {
	case 'D': // IND
		r.moveDown(1, r.column())
	case 'E': // NEL
		r.moveDown(1, 0)
	case 'M': // RI
		r.leaveRow(r.rows.now-1, r.column())
	case '7':
		r.rows.saved, r.rows.savedColumn = r.rows.now, r.column()
	case '8':
		r.address(max(1, r.rows.saved), r.rows.savedColumn)
	case 'c': // RIS
		r.leaveRow(1, 0)
	}
}

func (r *renderer) obeyControl(last byte) {
	p, column := &r.parser, r.column()
	n := min(p.count(0), maxMove)
	switch last {
	case 'C', 'a': // CUF, HPR
		r.moveTo(column + n)
	case 'D', 'j': // CUB, HPB
		if r.pager.erasing {
			r.erasePrompt(bs)
		}
		r.moveTo(r.column() - p.count(0))
	case 'G', '`': // CHA, HPA
		r.moveTo(n - 1)
	case 'I': // CHT
		reached, missing := r.stops.forward(column+1, n)
		r.moveTo(min(reached+missing-1, column+maxMove))
	case 'Z': // CBT
		r.moveTo(r.stops.back(column+1, n) - 1)
	case 'H', 'f': // CUP, HVP
		r.address(p.count(0), min(p.count(1), maxMove)-1)
	case 'd': // VPA
		r.address(p.count(0), column)
	case 'A', 'k': // CUU, VPB
		r.leaveRow(r.rows.now-n, column)
	case 'B', 'e': // CUD, VPR
		r.moveDown(n, column)
	case 'E': // CNL
		r.moveDown(n, 0)
	case 'F': // CPL
		r.leaveRow(r.rows.now-n, 0)
	case 's':
		r.obeyEscape('7')
	case 'u':
		r.obeyEscape('8')
	case 'K', 'J', 'X', 'P', '@':
		r.edit(last, n)
	case 'b': // REP
		if c := r.repeatable; c >= firstRawByte {
			r.print(c, 1, n)
		} else if c != 0 {
			r.print(c, cellsOf(rune(c)), n)
		}
	}
}

func (r *renderer) edit(last byte, n int) {
	part := r.parser.params[0]
	from, to := r.cursor, maxCells
	switch {
	case last == 'X': // ECH
		to = from + n
	case last == 'P' || last == '@':
	case part == 1: // EL and ED, up to the cursor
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
	switch last {
	case 'P': // DCH
		r.line.shift(max(0, from), -n)
	case '@': // ICH
		r.line.shift(max(0, from), n)
	default:
		r.line.erase(from, to)
	}
}

func (r *renderer) address(row, column int) {
	if !r.rows.isAt(row) {
		r.leaveRow(row, column)
		return
	}
	if r.pager.erasing {
		r.erasePrompt(cr)
	}
	r.rows.now, r.rows.fed = row, false
	r.moveTo(column)
}

func (r *renderer) moveDown(rows, column int) {
	r.leaveRow(r.rows.now+rows, column)
	r.rows.fed = true
}

// leaveRow ends the line if it has text.
func (r *renderer) leaveRow(row, column int) {
	if r.begun || r.sentCells > 0 || r.line.textEnd(0) > 0 {
		r.endLine()
	} else {
		r.forgetLine()
	}
	r.rows.now, r.rows.fed, r.pager.erasing = max(1, row), false, false
	r.moveTo(min(column, r.origin+maxMove))
}
