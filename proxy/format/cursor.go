package format

import (
	"cmp"
	"math"
	"strings"
)

// The last bytes of the sequences that count as drawing.
const (
	movesInLine    = "CaDjG`IZ@P"
	movesOrScrolls = "AkBeEFdHfruLMST"
	onlyVT52       = "ABCIJKY"
	eitherDialect  = "DH" // cursor left and home on a VT52; index and set a stop on a VT100
)

func oneOf(set string, b byte) bool { return strings.IndexByte(set, b) >= 0 }

// obey moves the head as the sequence that ends in last moves a terminal's cursor.
func (h *head) obey(p *escapeParser, last byte, r *rules) {
	switch {
	case p.intermediate == '#' && last == '8': // DECALN fills the screen; terminals differ on the cursor
		h.drawing.move(true, r)
		h.unsure = true
	case p.intermediate != 0:
	case !p.csi:
		h.obeyEscape(last, r)
	case p.private == 0:
		h.obeyControl(p, last, r)
	case p.private == '?' && last == 'W' && p.params[0] == 5: // DECST8C
		h.hostStops = nil
	case p.private == '?' && (last == 'h' || last == 'l'):
		for _, mode := range p.params[:min(p.current+1, maxParams)] {
			h.setMode(mode, last == 'h', r)
		}
	}
	if r.keyboard {
		h.drawing, h.hostStops = drawing{}, nil
	}
}

func (h *head) obeyEscape(last byte, r *rules) {
	d := &h.drawing
	switch {
	case last == '<': // a VT100 leaves its VT52 mode
		d.proveECMA()
	case last == 'c': // RIS
		*h = head{position: home, drawing: drawing{addressed: r.screenLines, moved: d.moved, ecma: d.ecma}, beforeAlt: h.beforeAlt}
	case oneOf(onlyVT52, last), d.vt52 > 0 && oneOf(eitherDialect, last):
		h.enterVT52(r)
	case d.vt52 == 0:
		h.obeyVT100(last, r)
		if !d.ecma && oneOf(eitherDialect, last) {
			d.ambiguous = r.screenLines
		}
	}
}

func (h *head) enterVT52(r *rules) {
	if !h.drawing.ecma {
		h.hostStops = nil // any ESC H so far meant home
	}
	h.drawing.vt52, h.unsure = r.screenLines, true
}

func (h *head) obeyVT100(last byte, r *rules) {
	switch last {
	case '7': // DECSC
		h.saved = h.position
	case '8': // DECRC
		h.restore(h.saved, r)
	case 'D': // IND
		h.follow(lf, r)
	case 'E': // NEL
		h.setColumn(1, r)
		h.feedLines(1, r)
	case 'M': // RI
		h.toLine(h.line-1, r)
	case 'H': // HTS
		h.changeStops(0, r)
	}
	if oneOf("8DEM", last) {
		h.drawing.move(true, r)
	}
}

func (h *head) obeyControl(p *escapeParser, last byte, r *rules) {
	if inLine := oneOf(movesInLine, last); inLine || oneOf(movesOrScrolls, last) {
		h.drawing.proveECMA()
		h.drawing.move(!inLine, r)
		h.leaveEdge(r)
	}
	n := p.count(0)
	switch last {
	case 'A', 'k': // CUU, VPB
		h.toLine(h.line-n, r)
	case 'B', 'e': // CUD, VPR
		h.toLine(h.line+n, r)
	case 'C', 'a': // CUF, HPR
		h.toColumn(h.column+n, r)
	case 'D', 'j': // CUB, HPB
		h.toColumn(h.column-n, r)
	case 'E': // CNL
		h.setColumn(1, r)
		h.toLine(h.line+n, r)
	case 'F': // CPL
		h.setColumn(1, r)
		h.toLine(h.line-n, r)
	case 'G', '`': // CHA, HPA
		h.setColumn(n, r)
	case 'd': // VPA
		h.toLine(n, r)
	case 'H', 'f': // CUP, HVP
		h.toLine(n, r)
		h.setColumn(p.count(1), r)
	case 'I': // CHT, which not every terminal has
		reached, missing := h.stops(r).forward(h.column, n)
		h.toColumn(reached+missing, r)
		h.unsure = true
	case 'Z': // CBT
		h.column, h.unsure = h.stops(r).back(h.column, n), h.unsure || h.stops(r).unsure
	case 'L', 'M': // IL, DL: some terminals go to column 1
		h.unsure = h.unsure || h.column > 1
	case 'b': // REP
		h.unsure = h.unsure || r.margin > 0 && h.column+n > r.margin
		h.column += n
	case 'g': // TBC
		h.drawing.proveECMA()
		h.clearStops(p.params[0], r)
	case 'W': // CTC
		h.changeStops(p.params[0], r)
	case 'r': // DECSTBM
		h.position = home
	case 's': // SCOSC
		h.saved = h.position
	case 'u': // SCORC
		h.restore(h.saved, r)
	}
}

func (h *head) clearStops(which uint16, r *rules) {
	switch which {
	case 0:
		h.changeStops(2, r)
	case 3:
		h.changeStops(5, r)
	}
}

// changeStops takes the parameter of CTC: 0 sets a stop here, 2 clears it, and 5 clears them all.
func (h *head) changeStops(how uint16, r *rules) {
	if r.stopsGiven || how != 0 && how != 2 && how != 5 {
		return
	}
	if h.hostStops == nil {
		h.hostStops = newHostStops()
	}
	if how == 5 {
		*h.hostStops = stops{list: h.hostStops.list[:0]}
		return
	}
	h.hostStops.set(h.column, how == 0)
	h.hostStops.unsure = h.hostStops.unsure || h.unsure || r.margin > 0 && h.column > r.margin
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
	case 47, 1047:
		h.alternate = on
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

func (h *head) switchScreen(alternate bool, r *rules) {
	switch {
	case alternate && !h.alternate:
		if h.beforeAlt == nil {
			h.beforeAlt = new(mainScreen)
		}
		*h.beforeAlt = mainScreen{h.position, h.drawing}
	case !alternate && h.alternate && h.beforeAlt != nil:
		h.restore(h.beforeAlt.position, r)
		h.drawing = h.beforeAlt.drawing
	}
	h.alternate = alternate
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
	h.column = max(1, min(column, cmp.Or(r.width, math.MaxUint16), cmp.Or(r.margin, math.MaxUint16)))
	h.leaveEdge(r)
}

func (h *head) toLine(line int, r *rules) {
	h.leaveEdge(r)
	h.line = max(1, min(line, r.page))
}
