package format

import (
	"cmp"
	"math"
)

// obey moves the head as the sequence that ends in last moves a terminal's cursor.
func (h *head) obey(p *escapeParser, last byte, r *rules) {
	switch {
	case p.exotic:
	case !p.csi:
		h.obeyEscape(last, r)
	case p.private == 0:
		h.obeyControl(p, last, r)
	case p.private == '?' && (last == 'h' || last == 'l'):
		for _, mode := range p.params[:min(p.current+1, maxParams)] {
			h.setMode(mode, last == 'h', r)
		}
	}
}

func (h *head) obeyEscape(last byte, r *rules) {
	switch last {
	case '7': // DECSC
		h.saved = h.position
	case '8': // DECRC
		h.restore(h.saved, r)
	case 'D': // IND
		h.feedLines(1, r)
	case 'E': // NEL
		h.column = 1
		h.feedLines(1, r)
	case 'M': // RI
		h.toLine(h.line-1, r)
	case 'c': // RIS
		*h = head{position: home}
	}
}

func (h *head) obeyControl(p *escapeParser, last byte, r *rules) {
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
		h.column = 1
		h.toLine(h.line+n, r)
	case 'F': // CPL
		h.column = 1
		h.toLine(h.line-n, r)
	case 'G', '`': // CHA, HPA
		h.toColumn(n, r)
	case 'd': // VPA
		h.toLine(n, r)
	case 'H', 'f': // CUP, HVP
		h.toLine(n, r)
		h.toColumn(p.count(1), r)
	case 'I': // CHT
		reached, missing := r.horizontal.forward(h.column, n)
		h.toColumn(reached+missing, r)
	case 'Z': // CBT
		h.column = r.horizontal.back(h.column, n)
	case 'b': // REP
		h.column += n
	case 'r': // DECSTBM
		h.position = home
	case 's': // SCOSC
		h.saved = h.position
	case 'u': // SCORC
		h.restore(h.saved, r)
	}
}

func (h *head) setMode(mode uint16, on bool, r *rules) {
	switch mode {
	case 3, 6: // DECCOLM, DECOM
		h.position = home
	case 47, 1047:
		h.alternate = on
	case 1048:
		if on {
			h.saved = h.position
		} else {
			h.restore(h.saved, r)
		}
	case 1049:
		if on && !h.alternate {
			h.beforeAlt = h.position
		} else if !on && h.alternate {
			h.restore(cmp.Or(h.beforeAlt, h.position), r)
		}
		h.alternate = on
	}
}

func (h *head) restore(saved position, r *rules) {
	h.position = cmp.Or(saved, home)
	h.feedLines(0, r)
}

// Unlike printing and linefeeds, cursor movement stops at the edges.
func (h *head) toColumn(column int, r *rules) {
	h.column = max(1, min(column, cmp.Or(r.width, math.MaxUint16)))
}

func (h *head) toLine(line int, r *rules) { h.line = max(1, min(line, r.page)) }
