package format

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A renderer holds one line as a screen would, and gives its text once it has ended or is released.
//
// Without controls: render, BS, CR and LF must pass in order. Each then sends what is held, and the
// line goes on from origin, which is where they have left the receiver's head.
type renderer struct {
	output *policy.Output
	stops  stops
	out    []byte // the output of the call in progress
	parser escapeParser
	line   cellLine
	cursor int // in line; negative if left of origin
	origin int
	rows   rows
	pager  pagerState

	sent      []byte // the text of line that has gone out
	sentCells int
	begun     bool   // the receiver's line has text from before line began
	erasedAll bool   // the text that went out was erased, and its line has been ended for that
	lines     uint32 // that have ended

	repeatable cell // the last character, for REP; zero if none
	last       lastInput
	afterNAK   bool
	passing    bool // under escapes: track, the rest of the line passes as it is
	alternate  bool
	reference  bool
}

func newRenderer(output *policy.Output, work *uint64) *renderer {
	return &renderer{
		output: output, line: cellLine{work: work}, rows: rows{now: 1},
		stops: newStops(output.Outcomes()[codec.NAOHTS.NAOIndex()].Value, defaultTabWidth),
	}
}

func (r *renderer) reset() {
	r.forgetLine()
	r.parser.state, r.origin, r.begun, r.erasedAll, r.last, r.afterNAK = ground, 0, false, false, otherInput, false
	r.pager, r.rows, r.passing = pagerState{}, rows{now: 1}, r.alternate
}

func (r *renderer) transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	r.out = dst
	workLimit := *r.line.work + stageChunk
	for scanned := 0; nSrc < len(src) && len(r.out) < stageChunk && *r.line.work < workLimit; {
		if nSrc >= scanned && r.atPlainStart() {
			used, looked := r.copyLines(src[nSrc:])
			nSrc, scanned = nSrc+used, nSrc+looked+1
			continue
		}
		size := r.take(src[nSrc:], atEnd)
		if size == 0 {
			break
		}
		nSrc += size
		*r.line.work++
	}
	out, r.out = r.out, nil
	return out, nSrc
}

// take acts on one byte or character, and returns its size.
func (r *renderer) take(src []byte, atEnd bool) (size int) {
	b, last := src[0], r.last
	r.last, r.afterNAK = otherInput, false
	if r.output.Escapes == policy.TrackEscapes && (r.passing || b == esc) {
		r.pass(b)
		return 1
	}
	if r.output.Escapes != policy.PlainEscapes {
		place := r.parser.feed(b)
		if place == final && r.output.Escapes == policy.RenderEscapes {
			r.obey(b)
		}
		if place.inSequence() {
			r.last = last
			return 1
		}
	}
	switch {
	case b < ' ' || b == del:
		r.control(b, last)
	case b < utf8.RuneSelf:
		r.print(cell(b), 1, 1)
	case r.output.EightBit:
		r.print(firstRawByte+cell(b), 1, 1)
	default:
		return r.takeChar(src, atEnd)
	}
	return 1
}

func (r *renderer) takeChar(src []byte, atEnd bool) (size int) {
	const lastControl = 0x9f
	char, size := nextChar(src, atEnd)
	switch width := cellsOf(char); {
	case size == 0:
	case size == 1:
		r.print(firstRawByte+cell(src[0]), 1, 1)
	case char <= lastControl && r.output.RenderControls:
	case width > 0:
		r.print(cell(char), width, 1)
	default:
		r.combine(src[:size])
	}
	return size
}

func (r *renderer) print(c cell, width, count int) {
	r.beforeChange(r.cursor)
	if c != blank && c != ht {
		r.pager.erasing = false
	}
	if r.cursor < 0 || r.cursor+width > maxCells {
		r.restartAtCursor()
	}
	count = min(count, (maxCells-r.cursor)/width)
	r.line.put(r.cursor, c, width, count)
	r.cursor, r.repeatable = r.cursor+width*count, c
}

func (r *renderer) combine(mark []byte) {
	r.beforeChange(maxCells)
	r.line.extend(r.cursor)
	allSent := r.cursor == r.sentCells && r.cursor == len(r.line.cells) && r.onlyGrew()
	switch {
	case r.cursor > 0 && r.line.combine(r.cursor-1, mark):
		if allSent { // the mark follows at once, or a control after it would overtake it
			r.out, r.sent, r.line.changedFrom = append(r.out, mark...), append(r.sent, mark...), len(r.line.cells)
		}
	case r.cursor > 0 || len(r.line.cells) == 0:
		r.restartAtCursor()
		r.out = append(r.out, mark...)
	}
}

func (r *renderer) control(b byte, last lastInput) {
	r.repeatable = 0
	switch {
	case b == ht:
		r.tab()
	case r.pager.erasing && (b == bs || b == cr || b == lf):
		r.erasePrompt(b)
	case !r.output.RenderControls:
		r.passControl(b)
	case b == bs:
		r.moveTo(r.column() - 1)
	case b == cr && !r.output.RepairCR:
		r.moveTo(0)
	case b == cr && last == afterFixedLF, b == lf && last == afterCR:
	case b == cr:
		r.endLine()
		r.last = afterCR
	case b == lf:
		r.endLine()
		r.last = afterFixedLF
	case b == vt || b == ff:
		r.sendLine()
		r.out = append(r.out, b)
		r.startLine()
	case b == nak:
		r.afterNAK = true
	}
}

// tab stays a character where it crosses nothing, so that horizontal_tab decides what it becomes.
func (r *renderer) tab() {
	width := max(1, r.stops.after(r.column()+1)-r.column()-1)
	if r.cursor < len(r.line.cells) {
		r.moveTo(r.column() + width)
		return
	}
	r.print(ht, width, 1)
	r.repeatable = 0
}

func (r *renderer) passControl(b byte) {
	switch {
	case b == cr || b == lf && r.output.RepairLF:
		r.sendLine()
		r.origin = 0
	case b == bs:
		r.restartAtCursor()
		r.origin = max(0, r.origin-1)
	case b >= lf && b <= ff:
		r.restartAtCursor()
	case r.onlyGrew():
		r.sendSoFar()
	}
	r.out = append(r.out, b)
	if b >= lf && b <= ff || b == cr && r.output.RepairCR {
		origin := r.origin
		r.startLine()
		r.origin = origin
	}
}

// pass lets a line through once it holds a sequence that must be left whole, and all of the alternate screen.
func (r *renderer) pass(b byte) {
	if !r.passing {
		r.restartAtCursor()
	}
	if r.parser.feed(b) == final {
		if on, switches := r.parser.switchesScreen(b); switches {
			r.alternate = on
		}
	}
	r.out, r.passing = append(r.out, b), b != lf || r.alternate
	if !r.passing {
		r.startLine()
	}
}

func (r *renderer) column() int { return r.origin + r.cursor }

func (r *renderer) moveTo(column int) { r.cursor = min(max(0, column)-r.origin, maxCells) }
