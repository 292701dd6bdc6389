// Package render keeps one line as a screen would and gives its text, and finds pagers' prompts in it.
// It is a stage, and needs no printer.
package render

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

// A Renderer holds one line as a screen would, and gives its text once it has ended or is released.
//
// Without controls: render, BS, CR and LF must pass in order. Each then sends what is held, and the
// line goes on from origin, which is where they have left the receiver's head.
type Renderer struct {
	Reference bool // take every byte through the cells; tests compare the fast path with this

	output *policy.Output
	out    []byte // the output of the call in progress
	parser ecma48.Parser
	line   cellLine
	progress
	rows  rows
	stops stops
	pager pagerState

	sent       []byte // the text of line that has gone out
	lines      uint32 // that have ended
	repeatable cell   // the last character, for REP; zero if none
	last       byte   // the last byte, if that was a CR or LF which ended a line
	afterNAK   bool
	alternate  bool
}

// progress is how far a line has come. It is zero at the start of one.
type progress struct {
	cursor    int // in line; negative if left of origin
	origin    int
	sentCells int
	begun     bool // the receiver's line has text from before line began
	erasedAll bool // the text that went out was erased, and its line has been ended for that
	passing   bool // under escapes: track, the rest of the line passes as it is
}

// New returns nil if the policy renders nothing. The renderer adds what it does to work.
func New(output *policy.Output, work *uint64) *Renderer {
	if !output.Renders() {
		return nil
	}
	return &Renderer{
		output: output, line: cellLine{work: work}, rows: rows{now: 1}, parser: ecma48.Parser{TakesAddress: true},
		stops: stops{given: tabs.New(output.Outcomes()[codec.NAOHTS.NAOIndex()].Value, tabs.DefaultWidth)},
	}
}

// Writes255 is true, since such a byte may be held and given later.
func (*Renderer) Writes255() bool { return true }

// SetAlternate says which screen the receiver is on, for a [Renderer.Reset] that follows.
func (r *Renderer) SetAlternate(on bool) { r.alternate = on }

// Reset forgets all that came before.
func (r *Renderer) Reset() {
	r.forgetLine()
	r.parser.Cancel()
	r.progress, r.pager, r.rows, r.last, r.afterNAK = progress{passing: r.alternate}, pagerState{}, rows{now: 1}, 0, false
}

// Transform is as the engine's stage contract says.
func (r *Renderer) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	r.out = dst
	workLimit := *r.line.work + scan.Chunk
	for scanned := 0; nSrc < len(src) && len(r.out) < scan.Chunk && *r.line.work < workLimit; {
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
func (r *Renderer) take(src []byte, atEnd bool) (size int) {
	b, last := src[0], r.last
	r.last, r.afterNAK = 0, false
	if r.output.Escapes == policy.TrackEscapes && (r.passing || b == ascii.ESC) {
		r.pass(b)
		return 1
	}
	if r.output.Escapes != policy.PlainEscapes {
		place := r.parser.Feed(b)
		if place == ecma48.Final && r.output.Escapes == policy.RenderEscapes {
			r.obey(r.parser.Op())
		}
		if place.InSequence() {
			r.last = last
			return 1
		}
	}
	switch {
	case b < ' ' || b == ascii.DEL:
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

func (r *Renderer) takeChar(src []byte, atEnd bool) (size int) {
	const lastControl = 0x9f
	char, size := scan.NextChar(src, atEnd)
	switch width := scan.CellsOf(char); {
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

func (r *Renderer) print(c cell, width, count int) {
	r.beforeChange(r.cursor)
	if c != blank && c != ascii.HT {
		r.pager.erasing = false
	}
	if r.cursor < 0 || r.cursor+width > maxCells {
		r.restartAtCursor()
	}
	count = min(count, (maxCells-r.cursor)/width)
	r.line.put(r.cursor, c, width, count)
	r.cursor, r.repeatable = r.cursor+width*count, c
}

func (r *Renderer) combine(mark []byte) {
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

func (r *Renderer) control(b byte, last byte) {
	r.repeatable = 0
	switch {
	case b == ascii.HT:
		r.tab()
	case r.pager.erasing && (b == ascii.BS || b == ascii.CR || b == ascii.LF):
		r.erasePrompt(b)
	case !r.output.RenderControls:
		r.passControl(b)
	case b == ascii.BS:
		r.moveTo(r.column() - 1)
	case b == ascii.CR && !r.output.RepairCR:
		r.moveTo(0)
	case b == ascii.CR && last == ascii.LF, b == ascii.LF && last == ascii.CR:
	case b == ascii.CR || b == ascii.LF:
		r.endLine()
		r.last = b
	case b == ascii.VT || b == ascii.FF:
		r.sendLine()
		r.out = append(r.out, b)
		r.startLine()
	case b == ascii.NAK:
		r.afterNAK = true
	}
}

// tab stays a character where it crosses nothing, so that horizontal_tab decides what it becomes.
func (r *Renderer) tab() {
	width := max(1, r.stops.inForce().After(r.column()+1)-r.column()-1)
	if r.cursor < len(r.line.cells) {
		r.moveTo(r.column() + width)
		return
	}
	if r.stops.byHost == nil {
		r.print(ascii.HT, width, 1)
	} else { // the printer does not hear of those stops
		r.print(blank, 1, width)
	}
	r.repeatable = 0
}

func (r *Renderer) passControl(b byte) {
	switch {
	case b == ascii.CR || b == ascii.LF && r.output.RepairLF:
		r.sendLine()
		r.origin = 0
	case b == ascii.BS:
		r.restartAtCursor()
		r.origin = max(0, r.origin-1)
	case b >= ascii.LF && b <= ascii.FF:
		r.restartAtCursor()
	case r.onlyGrew():
		r.sendSoFar()
	}
	r.out = append(r.out, b)
	if b >= ascii.LF && b <= ascii.FF || b == ascii.CR && r.output.RepairCR {
		origin := r.origin
		r.startLine()
		r.origin = origin
	}
}

// pass lets a line through once it holds a sequence that must be left whole, and all of the alternate screen.
func (r *Renderer) pass(b byte) {
	if !r.passing {
		r.restartAtCursor()
	}
	if r.parser.Feed(b) == ecma48.Final {
		if on, switches := r.parser.Op().SwitchesScreen(); switches {
			r.alternate = on
		}
	}
	r.out, r.passing = append(r.out, b), b != ascii.LF || r.alternate
	if !r.passing {
		r.startLine()
	}
}

func (r *Renderer) column() int { return r.origin + r.cursor }

func (r *Renderer) moveTo(column int) { r.cursor = min(max(0, column)-r.origin, maxCells) }
