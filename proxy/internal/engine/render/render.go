// Package render keeps one line as a screen would, and gives its text.
// It is a stage, and needs no printer.
package render

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/paging"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A Renderer holds one line as a screen would, and gives its text once it has ended or is released.
//
// Without controls: render, BS, CR and LF must pass in order. Each then sends what is held, and the
// line goes on from origin, which is where they have left the receiver's head.
type Renderer struct {
	Reference bool // take every byte through the cells; tests compare the fast path with this

	output  *policy.Output
	changes *counters.Changes
	out     []byte // the output of the call in progress
	parser  ecma48.Parser
	cut     ecma48.CutString
	line    cellLine
	progress
	screen   screen
	sets     characterSets
	drawings []rune
	queries  queries

	stops stops
	pager *paging.Pager // nil unless prompts are answered

	typing     *typing // nil until the receiver types on this line
	sent       []byte  // the text of line that has gone out
	lines      uint32  // that have ended
	repeatable cell    // the last character, for REP; zero if none
	last       byte    // the last byte, if that was a CR or LF which ended a line
	afterNAK   bool
	afterCR    bool // the last byte outside a sequence was a CR
	terminal   ecma48.Terminal
	repairsLF  bool // a bare LF returns the carriage
	repairsCR  bool // a bare CR ends the line
}

// progress is how far a line has come. It is zero at the start of one.
type progress struct {
	cursor    int // in line; negative if left of origin
	origin    int
	sentCells int
	wrap      wrapping
	stale     bool // text that went out has been erased, and the receiver has not heard of that
	begun     bool // the receiver's line has text from before line began
	erasedAll bool // the text that went out was erased, and its line has been ended for that
	passing   bool // under escapes: track, the rest of the line passes as it is
}

// New returns nil if the policy renders nothing. The renderer adds to work and to changes.
func New(output *policy.Output, work *uint64, changes *counters.Changes) *Renderer {
	if !output.Renders() {
		return nil
	}
	drawn := drawings[0]
	if output.EightBit || output.StripHighBit || output.Encode != "" && output.Encode == output.Decode {
		drawn = drawings[1]
	}
	r := &Renderer{
		output: output, changes: changes, line: cellLine{work: work}, screen: screen{top: 1}, drawings: drawn,
		parser: ecma48.Parser{TakesAddress: true},
	}
	r.pager = paging.New(output.Pager, pagersLine{r}, &r.out, work)
	r.Assign(stage.Conditions{Outcomes: new(output.Outcomes())})
	return r
}

// Assign implements [stage.Follower].
func (r *Renderer) Assign(now stage.Conditions) {
	linefeed := now.Outcomes[codec.NAOLFD.NAOIndex()]
	senderDropsLF := linefeed.Handler == policy.Sender && linefeed.Value.Kind == codec.Discard
	r.repairsLF = (r.output.RepairLF || r.output.RenderControls) && !now.MeansLF
	r.repairsCR = r.output.RepairCR && !now.MeansCR || senderDropsLF
	r.stops.assign(now.Outcomes)
}

// Writes255 is true, since such a byte may be held and given later.
func (*Renderer) Writes255() bool { return true }

// Hear implements [stage.Listener].
func (r *Renderer) Hear(event stage.Event) {
	if event == stage.Typed {
		r.typed()
	}
}

// SetTerminal implements [stage.TerminalFollower].
func (r *Renderer) SetTerminal(terminal ecma48.Terminal) { r.terminal = terminal }

// Reset forgets all that came before.
func (r *Renderer) Reset() {
	r.forgetLine()
	r.parser.Cancel()
	r.cut = ecma48.CutString{}
	r.pager.Reset()
	r.progress = progress{passing: r.terminal.OnAlternateScreen()}
	r.last = 0
	r.afterNAK = false
	r.screen = screen{columns: r.screen.columns, lines: r.screen.lines, top: 1, modes: r.screen.modes}
	r.queries = queries{}
	r.sets = characterSets{}
}

// Transform draws src, and appends the lines that it finishes.
func (r *Renderer) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	held := r.open(dst)
	workLimit := *r.line.work + scan.Chunk
	for scanned := 0; nSrc < len(src) && len(r.out) < scan.Chunk+held && *r.line.work < workLimit; {
		if nSrc >= scanned && r.atPlainStart() {
			used, looked := r.copyLines(src[nSrc:])
			nSrc, scanned = nSrc+used, nSrc+looked+1
			continue
		}
		size := r.handleNext(src[nSrc:], atEnd)
		if size == 0 {
			break
		}
		nSrc += size
		*r.line.work++
	}
	return r.close(), nSrc
}

// open starts a call's output, beginning with any that was held behind a prompt.
func (r *Renderer) open(dst []byte) (held int) {
	r.out = dst
	held = r.pager.Open()
	*r.line.work += uint64(held) / cellsPerWork
	return held
}

func (r *Renderer) close() (out []byte) {
	r.pager.Close()
	out = r.out
	r.out = nil
	return out
}

// handleNext acts on one byte or character, and returns its size.
func (r *Renderer) handleNext(src []byte, atEnd bool) (size int) {
	if !r.parser.Idle() && r.output.Escapes != policy.TrackEscapes {
		for again := r.cut.Watch(&r.parser, src[0]); len(again) > 0; {
			again = again[r.handleNext(again, true):]
		}
	}
	b, last := src[0], r.last
	r.last = 0
	r.afterNAK = false
	if b != ascii.LF {
		r.resolveBlankMark()
	}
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
			if b == ascii.ESC {
				r.changes[counters.Escapes]++
			}
			r.last = last
			return 1
		}
	}
	r.countControl(b)
	switch {
	case b < ' ' || b == ascii.DEL:
		r.control(b, last)
	case b < utf8.RuneSelf:
		r.print(r.shown(b), 1, 1)
	case r.output.EightBit:
		r.print(firstRawByte+cell(b), 1, 1)
	default:
		return r.handleChar(src, atEnd)
	}
	return 1
}

// countControl counts the controls that rendering removes, and the line ends that it completes.
func (r *Renderer) countControl(b byte) {
	followsCR := r.afterCR
	r.afterCR = b == ascii.CR
	isRemoved := b < ascii.HT || b > ascii.CR && b < ' ' || b == ascii.DEL
	isHalfALineEnd := followsCR != (b == ascii.LF)
	if r.output.RenderControls && (isRemoved || isHalfALineEnd) {
		r.changes[counters.Controls]++
	}
}

func (r *Renderer) handleChar(src []byte, atEnd bool) (size int) {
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
	if mark := r.wrap.mark; mark > 0 && r.line.cells[mark] == c {
		r.inferWrap(mark)
	}
	if r.wrap.descended {
		r.endIfLeftBehind()
	}
	if r.screen.noWrap && r.wrap.due { // the last cell is written again
		r.cursor = r.line.start(r.cursor - 1)
		r.wrap.due = false
	}
	r.pager.BeforeChange(r.cursor)
	r.wrap.mark = 0
	if c != blank && c != ascii.HT {
		r.pager.EndErasure()
		r.queries.followed = true
	}
	if r.cursor > r.room() { // the window has changed
		r.restartAtCursor()
	}
	columns := r.width()
	if columns > 0 && r.screen.noWrap {
		count = min(count, (columns-r.cursor%columns)/width)
		if count == 0 {
			return
		}
	} else if columns > 0 && width == 2 && c != ascii.HT {
		for ; count > 1; count-- { // each may come to the edge
			r.print(c, width, 1)
		}
		if r.cursor%columns == columns-1 {
			r.line.put(r.cursor, gap, 1, 1)
			r.advance(1)
		}
	}
	if r.cursor < 0 || r.cursor+width > r.room() {
		r.restartAtCursor()
	}
	count = min(count, (r.room()-r.cursor)/width)
	if r.screen.inserts && c != ascii.HT {
		r.makeRoom(width * count)
	}
	r.line.put(r.cursor, c, width, count)
	r.advance(width * count)
	r.repeatable = c
}

// makeRoom shifts the rest of the row to the right, in insert mode.
func (r *Renderer) makeRoom(cells int) {
	end := maxCells
	if width := r.width(); width > 0 {
		end = (r.cursor/width + 1) * width
	}
	r.line.shift(r.cursor, cells, end)
}

func (r *Renderer) combine(mark []byte) {
	r.pager.BeforeChange(maxCells)
	r.line.extend(r.cursor)
	allSent := r.cursor == r.sentCells && r.cursor == len(r.line.cells) && r.onlyGrew()
	switch {
	case r.cursor > 0 && r.line.combine(r.cursor-1, mark):
		if allSent { // the mark follows at once, or a control after it would overtake it
			r.out = append(r.out, mark...)
			r.sent = append(r.sent, mark...)
			r.line.changedFrom = len(r.line.cells)
		}
	case r.cursor > 0 || len(r.line.cells) == 0:
		r.restartAtCursor()
		r.out = append(r.out, mark...)
	}
}

func (r *Renderer) control(b byte, last byte) {
	r.repeatable = 0
	if b == ascii.BS {
		r.pager.Backspaced()
	}
	if b == ascii.LF && r.queries.followed {
		r.queries = queries{}
	}
	switch {
	case (b == ascii.SO || b == ascii.SI) && r.sets.draws[1]:
		r.sets.shifted = b == ascii.SO
	case b == ascii.HT:
		r.tab()
	case r.pager.Erasing() && (b == ascii.BS || b == ascii.CR):
		r.pager.WentBack()
	case r.pager.Erasing() && b == ascii.LF:
		if r.pager.FedLine() {
			r.endLine()
		}
	case !r.output.RenderControls:
		r.passControl(b)
	case b == ascii.BS:
		r.cursor = max(0, r.cursor-1)
		r.wrap.due = false
		r.wrap.mark = 0 // to the row before too, as a device that assumes no width expects
	case b == ascii.CR && !r.repairsCR:
		r.carriageReturn()
	case b == ascii.CR && last == ascii.LF, b == ascii.LF && last == ascii.CR:
	case b == ascii.LF && r.feedWithinLine():
	case b == ascii.LF && !r.repairsLF:
		column := r.column()
		r.endLine()
		r.moveTo(min(column, maxMove))
	case b == ascii.CR || b == ascii.LF:
		r.endLine()
		r.last = b
	case b == ascii.VT || b == ascii.FF:
		r.pager.KeepEnded()
		r.sendLine()
		r.out = append(r.out, b)
		r.startLine()
	case b == ascii.NAK:
		r.afterNAK = true
	}
}

// tab keeps the tab character if it crosses no text, so that horizontal_tab decides what it becomes.
func (r *Renderer) tab() {
	width := max(1, r.stops.inForce().After(r.column()+1)-r.column()-1)
	if r.cursor < len(r.line.cells) {
		r.moveTo(r.column() + width)
		return
	}
	if columns := r.width(); columns > 0 { // it stops at the edge, and there takes a cell rather than be lost
		width = max(1, min(width, columns-1-r.cursor%columns))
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
	case b == ascii.CR || b == ascii.LF && r.repairsLF:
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
	if b >= ascii.LF && b <= ascii.FF || b == ascii.CR && r.repairsCR {
		origin := r.origin
		r.startLine()
		r.origin = origin
	}
}

// pass relays a byte unchanged. That applies to the rest of a line after an escape sequence, and to the whole alternate
// screen.
func (r *Renderer) pass(b byte) {
	if !r.passing {
		r.restartAtCursor()
	}
	if r.parser.Feed(b) == ecma48.Final {
		r.terminal.Follow(r.parser.Op())
	}
	r.out = append(r.out, b)
	r.passing = b != ascii.LF || r.terminal.OnAlternateScreen()
	if !r.passing {
		r.startLine()
	}
}
