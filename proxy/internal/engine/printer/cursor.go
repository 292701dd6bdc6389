package printer

import (
	"cmp"
	"math"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// obey moves the head as a sequence moves a terminal's cursor.
func (h *head) obey(op ecma48.Op, r *rules) {
	// Toward the host the sequences are keys, which start no printing.
	if op.Kind != ecma48.StartPrinting || !r.keyboard {
		defer h.terminal.Follow(op)
	}
	if h.terminal.Printing() {
		return
	}
	d, laidOut := &h.drawing, h.drawing.laidOut
	eitherDialect := op.Kind == ecma48.Index || op.Kind == ecma48.SetStop
	switch {
	case op.Kind == ecma48.FillScreen: // terminals differ on where that leaves the cursor
		d.move(true, r)
		h.unsure = true
	case op.Kind == ecma48.LeaveVT52:
		d.proveECMA()
	case op.Kind == ecma48.Reset:
		*h = head{
			position: home, drawing: drawing{addressed: r.screenLines, moved: d.moved, ecma: d.ecma},
			beforeAlt: h.beforeAlt,
		}
	case op.Kind == ecma48.VT52, eitherDialect && d.vt52 > 0:
		h.enterVT52(r)
	case op.CSI:
		if op.Kind.Moves() {
			d.proveECMA()
			d.move(op.Kind.LeavesRow(), r)
			h.leaveEdge(r)
		}
		h.carryOut(op, r)
	case d.vt52 == 0:
		h.carryOut(op, r)
		if op.Kind.Moves() {
			d.move(true, r)
		}
		if eitherDialect && !d.ecma {
			d.ambiguous = r.screenLines
		}
	}
	// Ordinary text often follows a clear or a home, as after the command clear.
	switch atHome := h.column == 1 && h.line == 1; {
	case op.Kind == ecma48.EraseInScreen && (op.N == 2 || op.N == 0 && atHome):
		d.laidOut = 0
	case atHome && (op.Kind == ecma48.Address || op.Kind == ecma48.SetMargins):
		d.laidOut = laidOut
	}
	if r.keyboard {
		h.drawing, h.hostStops = drawing{}, nil
	}
}

func (h *head) enterVT52(r *rules) {
	if !h.drawing.ecma {
		h.hostStops = nil // any ESC H so far meant home
	}
	h.drawing.vt52, h.unsure = r.screenLines, true
}

func (h *head) carryOut(op ecma48.Op, r *rules) {
	switch n := op.N; op.Kind {
	case ecma48.Up, ecma48.ReverseIndex:
		h.toLine(h.line-max(1, n), r)
	case ecma48.Down:
		h.toLine(h.line+n, r)
	case ecma48.Right:
		h.toColumn(h.column+n, r)
	case ecma48.Left:
		h.toColumn(h.column-n, r)
	case ecma48.DownToStart:
		h.setColumn(1, r)
		h.toLine(h.line+n, r)
	case ecma48.UpToStart:
		h.setColumn(1, r)
		h.toLine(h.line-n, r)
	case ecma48.Index:
		h.follow(ascii.LF, r)
	case ecma48.NextLine:
		h.setColumn(1, r)
		h.feedLines(1, r)
	case ecma48.ToColumn:
		h.setColumn(n, r)
	case ecma48.ToRow:
		h.toLine(n, r)
	case ecma48.Address:
		h.toLine(n, r)
		h.setColumn(op.M, r)
	case ecma48.TabForward: // which not every terminal has
		reached, missing := h.stops(r).Forward(h.column, n)
		h.toColumn(reached+missing, r)
		h.unsure = true
	case ecma48.TabBack:
		h.column, h.unsure = h.stops(r).Back(h.column, n), h.unsure || h.stops(r).Unsure
	case ecma48.ShiftRows: // some terminals go to column 1
		h.unsure = h.unsure || h.column > 1
	case ecma48.Repeat:
		h.unsure = h.unsure || r.margin > 0 && h.column+n > r.margin
		h.column += n
	case ecma48.ClearStops:
		h.drawing.proveECMA()
		h.changeStops(n, r)
	case ecma48.SetStop, ecma48.ChangeStops:
		h.changeStops(n, r)
	case ecma48.DefaultStops:
		h.hostStops = nil
	case ecma48.SetMargins:
		h.position = home
	case ecma48.Save:
		h.saved = h.position
	case ecma48.Restore:
		h.restore(h.saved, r)
	case ecma48.SetModes, ecma48.ResetModes:
		for _, mode := range op.Modes {
			h.setMode(mode, op.Kind == ecma48.SetModes, r)
		}
	}
}

func (h *head) changeStops(how int, r *rules) {
	if !r.stopsGiven {
		h.hostStops = h.hostStops.Changed(how, h.column, h.unsure || r.margin > 0 && h.column > r.margin)
	}
}

func (h *head) setMode(mode uint16, on bool, r *rules) {
	switch mode {
	case 2: // DECANM
		if !on {
			h.enterVT52(r)
		}
	case 3, 6: // DECCOLM, DECOM
		h.position = home
		h.drawing.move(true, r)
	case 7: // DECAWM
		h.noWrap = !on
		h.leaveEdge(r)
	case 1048:
		if on {
			h.saved = h.position
		} else {
			h.restore(h.saved, r)
			h.drawing.move(true, r)
		}
	case 1049:
		h.switchScreen(on, r)
	}
}

// switchScreen saves or restores the head, as mode 1049 does. It comes before the terminal's state changes.
func (h *head) switchScreen(alternate bool, r *rules) {
	switch wasAlternate := h.terminal.OnAlternateScreen(); {
	case alternate && !wasAlternate:
		if h.beforeAlt == nil {
			h.beforeAlt = new(mainScreen)
		}
		*h.beforeAlt = mainScreen{h.position, h.drawing}
	case !alternate && wasAlternate && h.beforeAlt != nil:
		h.restore(h.beforeAlt.position, r)
		h.drawing = h.beforeAlt.drawing
	}
}

func (h *head) restore(saved position, r *rules) {
	h.position = cmp.Or(saved, home)
	h.leaveEdge(r)
	h.feedLines(0, r)
}

func (h *head) setColumn(column int, r *rules) {
	h.unsure = false
	h.toColumn(column, r)
}

// Unlike printing and linefeeds, cursor movement stops at the edges.
func (h *head) toColumn(column int, r *rules) {
	h.overshot = column > r.width
	h.column = max(1, min(column, cmp.Or(r.width, math.MaxUint16), cmp.Or(r.margin, math.MaxUint16)))
	h.leaveEdge(r)
}

func (h *head) toLine(line int, r *rules) {
	h.leaveEdge(r)
	h.line = max(1, min(line, r.page))
}
