package printer

import (
	"cmp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

// A position counts from 1.
type position struct {
	column, line int
	unsure       bool // terminals differ on where this is; it lasts until the column is set
}

var home = position{column: 1, line: 1}

// Terminals are at least this wide, so up to here the head is right without a window size.
const usualWidth = 80

// The head is where the receiver prints next.
type head struct {
	position
	saved     position // by ESC 7 and its kin; zero if never
	drawing   drawing
	beforeAlt *mainScreen // nil until the alternate screen is first entered with mode 1049
	hostStops *tabs.Stops // nil unless the host has set or cleared a stop
	terminal  ecma48.Terminal
	overshot  bool // a move has stopped at the width, where a wider terminal goes on
	noWrap    bool // the host has turned the terminal's wrapping off
}

// A mainScreen is what leaving the alternate screen brings back.
type mainScreen struct {
	position
	drawing drawing
}

// advance moves the head over printing cells, and wraps as the terminal does. After a character in the
// last column, the head is one past it: the terminal wraps only when the next character comes.
func (h *head) advance(cells int, r *rules) {
	switch {
	case r.margin == 0 || cells == 0:
		h.column += cells
	case h.noWrap:
		h.unsure = h.unsure || h.column+cells-1 > r.margin
		h.column = min(h.column+cells, r.margin)
	case h.column+cells-1 > r.margin:
		h.feedLines(1, r)
		h.column = 1 + cells
	default:
		h.column += cells
	}
}

// advanceRun moves the head over characters of one cell each, which may wrap anywhere.
func (h *head) advanceRun(count int, r *rules) {
	if r.margin == 0 || h.noWrap || count == 0 {
		h.advance(count, r)
		return
	}
	last := min(h.column-1, r.margin) + count - 1
	h.feedLines(last/r.margin, r)
	h.column = last%r.margin + 2
}

// leaveEdge must be called before a relative move. If a wrap is pending, terminals differ on where such a move ends.
func (h *head) leaveEdge(r *rules) {
	if h.column > cmp.Or(r.margin, usualWidth) {
		h.unsure = true
		h.column = min(h.column, cmp.Or(r.margin, h.column))
	}
}

// follow moves the head as a control character does when it is sent.
func (h *head) follow(control byte, r *rules) {
	if (control == ascii.HT || control == ascii.VT || control == ascii.FF) && h.followReplaced(control, r) {
		return
	}
	switch control {
	case ascii.CR:
		h.drawing.goBackFrom(h.column)
		h.column, h.unsure = 1, false
	case ascii.BS:
		h.drawing.goBackFrom(h.column)
		h.leaveEdge(r)
		// From column 1, some terminals go back to the end of a line that wrapped.
		h.unsure = h.unsure || h.column == 1
		h.column = max(1, h.column-1)
	case ascii.HT:
		h.column += h.tabColumns(r)
	case ascii.LF:
		h.leaveEdge(r)
		h.feedLines(1, r)
	case ascii.VT:
		h.leaveEdge(r)
		h.feedLines(h.tabLines(r), r)
	case ascii.FF:
		h.line = 1
	}
}

// followReplaced reports whether the receiver has agreed to replace a control character, and follows what it becomes.
func (h *head) followReplaced(control byte, r *rules) bool {
	switch r.byReceiver[control-ascii.HT] {
	case codec.Space:
		h.advance(1, r)
	case codec.Newline:
		h.follow(ascii.CR, r)
		h.follow(ascii.LF, r)
	case codec.Discard:
	default:
		return false
	}
	return true
}

func (h *head) feedLines(count int, r *rules) {
	h.drawing.feed(count)
	h.line += count
	if h.line > r.page {
		h.line = (h.line-1)%r.page + 1
	}
}

// stops returns the horizontal stops in force.
func (h *head) stops(r *rules) *tabs.Stops {
	if h.hostStops != nil && !r.stopsGiven {
		return h.hostStops
	}
	return &r.horizontal
}

// tabColumns returns how far HT moves the head.
func (h *head) tabColumns(r *rules) int {
	in := h.stops(r)
	target := in.After(h.column)
	if target == 0 && in == h.hostStops {
		target = r.margin // past its last stop, a terminal goes to the margin
	}
	target = max(target, h.column+1)
	if r.margin > 0 {
		target = min(target, r.margin)
	} else if r.foldAt > 0 {
		target = min(target, r.foldAt+1)
	}
	return max(0, target-h.column)
}

// onlyTerminalKnowsTab reports whether the receiver is a screen, and the proxy cannot tell which column a tab would
// reach.
func (h *head) onlyTerminalKnowsTab(r *rules) bool {
	if r.stopsGiven {
		return false
	}
	next := h.stops(r).After(h.column)
	marginUnknown := r.margin == 0 && r.foldAt == 0
	return h.drawing.ambiguous > 0 || h.stops(r).Unsure || h.drawing.moved && h.unsure ||
		marginUnknown && (next == 0 || next > usualWidth && h.drawing.recent > 0)
}

// tabsAreSpaces reports whether every tab is simulated by spaces to the usual stops, until the next sequence, CR or BS.
func (h *head) tabsAreSpaces() bool {
	d := &h.drawing
	return h.hostStops == nil && d.ambiguous == 0 && !d.mayCrossText(h.column) && (!d.moved || !h.unsure)
}

// tabLines returns how far VT moves the head.
func (h *head) tabLines(r *rules) int {
	if next := r.vertical.After(h.line); next > 0 && next <= r.page {
		return next - h.line
	}
	first := r.vertical.After(0)
	if r.vertical.Every() > 0 {
		first = r.vertical.Every() + 1
	}
	if first == 0 || first > r.page {
		return 1
	}
	return r.page - h.line + first
}
