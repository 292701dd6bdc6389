package format

// A position counts from 1.
type position struct{ column, line int }

var home = position{1, 1}

// The head is where the receiver prints next.
type head struct {
	position
	saved     position // by ESC 7 and its kin; zero if never
	beforeAlt position // on entering the alternate screen
	alternate bool     // the alternate screen is on
}

// follow moves the head as a control character does when it is sent.
func (h *head) follow(control byte, r *rules) {
	switch control {
	case cr:
		h.column = 1
	case bs:
		h.column = max(1, h.column-1)
	case ht:
		h.column += h.tabColumns(r)
	case lf:
		h.feedLines(1, r)
	case vt:
		h.feedLines(h.tabLines(r), r)
	case ff:
		h.line = 1
	}
}

func (h *head) feedLines(count int, r *rules) {
	if h.line += count; h.line > r.page {
		h.line = (h.line-1)%r.page + 1
	}
}

// tabColumns returns how far HT moves the head.
func (h *head) tabColumns(r *rules) int {
	target := max(r.horizontal.after(h.column), h.column+1)
	if r.foldAt > 0 {
		target = min(target, r.foldAt+1)
	}
	return max(0, target-h.column)
}

// tabLines returns how far VT moves the head.
func (h *head) tabLines(r *rules) int {
	if next := r.vertical.after(h.line); next > 0 && next <= r.page {
		return next - h.line
	}
	first := r.vertical.after(0)
	if r.vertical.every > 0 {
		first = r.vertical.every + 1
	}
	if first == 0 || first > r.page {
		return 1
	}
	return r.page - h.line + first
}
