package printer

import (
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/folding"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A textRun is the fast path for text that is coloured, folded, padded or not ASCII. It goes from control
// to control, and copies only when something must be put in or left out. Most lines end before their
// column matters, so characters are measured only for a tab, or when a line has as many bytes as it has room for cells.
type textRun struct {
	*Printer
	scan.LazyCopy

	column    int // at src[measured]
	measured  int
	hidden    int // so many bytes since then take no room
	wideUntil int // src is ASCII from here, as far as it has been scanned
	edge      int // the last column that needs no fold or wrap

	tabMask     int // the distance between stops, less one; negative if tabs need the phases
	repairsLF   bool
	yields      bool // to blocks, after enough text that they could have taken
	plainSince  int  // in src
	lineEndedAt int  // in dst
	lastLineEnd lastInput

	tabCount, newlines, bareLFs, folds, wraps int
}

func (p *Printer) formatText(dst, src []byte) (nDst, nSrc int) {
	t := textRun{
		Printer: p, LazyCopy: scan.LazyCopy{Dst: dst, Src: src[:min(len(src), len(dst), 4*scan.Chunk)]},
		column: p.head.column, edge: p.rules.lastColumn(), tabMask: -1,
		repairsLF: p.rules.repairLF && p.head.drawing.addressed == 0, yields: p.suitsBlocks(),
	}
	if p.head.noWrap && p.rules.margin > 0 {
		t.edge--
	}
	if p.expandsTabsSimply() {
		t.tabMask = p.rules.horizontal.Every() - 1
	}
	t.finish(t.run())
	return t.NDst, t.NSrc
}

func (p *Printer) expandsTabsSimply() bool {
	every := p.rules.horizontal.Every()
	return p.rules.action(ascii.HT).kind == codec.Simulate && every > 0 && scan.WidestTab%every == 0 &&
		p.head.tabsAreSpaces()
}

// run returns where in src it had to stop.
func (t *textRun) run() (stop int) {
	src, keepsColours := t.Src, t.tracks()
	for base := 0; base < len(src); base += scan.BlockSize {
		found, wide := scan.Block(src[base:])
		end := min(base+scan.BlockSize, len(src))
		if wide && t.output.StripHighBit {
			end = base + slices.IndexFunc(src[base:], func(b byte) bool { return b > ascii.DEL })
			src, found = src[:end], found&(1<<(end-base)-1)
		} else if wide {
			t.wideUntil, t.plainSince = end, end
		}
		for ; found != 0; found &= found - 1 {
			at := base + bits.TrailingZeros64(found)
			if at > t.limit() {
				stop = t.fit(at)
				if stop < at {
					return stop
				}
			}
			if src[at] == ascii.ESC && keepsColours {
				size := ecma48.ColourLength(src[at:])
				if size == 0 || at+size > t.dstLimit() {
					return at
				}
				t.hidden, t.plainSince = t.hidden+size, at
			} else if at >= t.measured && !t.control(at) {
				return at
			}
		}
		if end > t.limit() {
			stop = t.fit(end)
			if stop < end {
				return stop
			}
		}
	}
	return len(src)
}

// dstLimit returns how far src can be taken as it is.
func (t *textRun) dstLimit() int { return t.NSrc + len(t.Dst) - t.NDst }

// limit returns how far src is also sure to fit on the line.
func (t *textRun) limit() int {
	return min(t.dstLimit(), t.measured+t.hidden+max(0, t.edge+1-t.column))
}

// control handles a control character, or reports false if that needs the phases.
func (t *textRun) control(at int) bool {
	if at+scan.WordSize > t.dstLimit() {
		return false
	}
	switch b := t.Src[at]; {
	case b == ascii.HT:
		return t.tab(at)
	case b == ascii.LF:
		return t.repairsLF && t.endLine(at, 1, afterFixedLF)
	case b == ascii.CR:
		return at+1 < len(t.Src) && t.Src[at+1] == ascii.LF && !t.followsLF(at) && t.endLine(at, 2, otherInput)
	case b == ascii.ESC && t.output.Escapes != policy.PlainEscapes:
		return t.stripColour(at)
	case b == ascii.BS || b == ascii.VT || b == ascii.FF:
		return false
	}
	t.hidden, t.plainSince = t.hidden+1, at
	return true
}

// followsLF reports whether a CR is the second half of LF CR.
func (t *textRun) followsLF(at int) bool {
	return t.rules.repairCR && t.lastLineEnd == afterFixedLF && at == t.NSrc && t.NDst == t.lineEndedAt
}

func (t *textRun) tab(at int) bool {
	if at > t.NSrc || t.hidden > 0 { // most tabs follow a line end or another tab
		t.measureTo(at)
		t.CopyTo(at)
	}
	width := 1 + t.tabMask&^(t.column-1)
	if t.tabMask < 0 || t.column+width > t.edge {
		return false
	}
	scan.StoreWord(t.Dst[t.NDst:], ' '*scan.EachByte)
	t.NSrc, t.NDst, t.measured, t.column, t.tabCount = at+1, t.NDst+width, at+1, t.column+width, t.tabCount+1
	return true
}

func (t *textRun) endLine(at, size int, kind lastInput) bool {
	if t.rules.newlineSize == 0 || t.yields && at-t.plainSince > plainForBlocks {
		return false
	}
	t.newline(at, size)
	t.bareLFs += 2 - size
	t.lineEndedAt, t.lastLineEnd, t.sawCRLF = t.NDst, kind, t.sawCRLF || size == 2
	return true
}

// newline puts a line end in place of so many bytes.
func (t *textRun) newline(at, size int) {
	t.CopyTo(at)
	scan.StoreWord(t.Dst[t.NDst:], t.rules.newline)
	t.NSrc, t.NDst, t.newlines = at+size, t.NDst+int(t.rules.newlineSize), t.newlines+1
	t.column, t.measured, t.hidden = 1, at+size, 0
}

func (t *textRun) stripColour(at int) bool {
	size := ecma48.ColourLength(t.Src[at:])
	if size == 0 || t.wholeUpTo(at) < at { // a character may go on after the sequence
		return false
	}
	t.Changes[counters.Escapes]++
	t.CopyTo(at)
	t.NSrc, t.hidden, t.plainSince = at+size, t.hidden+size, at
	return true
}

// wholeUpTo returns end, or the start of a character that is unfinished there.
func (t *textRun) wholeUpTo(end int) int {
	if t.measured >= t.wideUntil || t.output.EightBit {
		return end
	}
	return t.measured + charset.WholeUTF8(t.Src[t.measured:end])
}

func (t *textRun) measureTo(end int) {
	t.column += end - t.measured - t.hidden
	if t.measured < t.wideUntil && !t.output.EightBit {
		t.column += scan.ExtraCells(t.Src[t.measured:], end-t.measured)
	}
	t.measured, t.hidden = end, 0
}

// fit makes room for the printing characters up to end, with folds or wraps. It returns how far that went.
func (t *textRun) fit(end int) (stop int) {
	for t.limit() < end {
		stop = t.wholeUpTo(t.limit())
		t.measureTo(stop)
		t.Work++
		size, cells := 1, 1
		if t.Src[stop] >= utf8.RuneSelf && !t.output.EightBit {
			var r rune
			r, size = scan.NextChar(t.Src[stop:], false)
			cells = scan.CellsOf(r)
			if t.rules.foldAt > 0 && t.column >= t.edge && !folding.StartsCluster(r) {
				return stop // only the phases know whether a fold may come before it
			}
		}
		if size == 0 || size == 1 && scan.StartsChar(t.Src[stop]) || stop+size+scan.WordSize > t.dstLimit() ||
			!t.makeRoom(stop, cells) {
			return stop
		}
		t.measured, t.column = stop+size, t.column+cells
	}
	return end
}

func (t *textRun) makeRoom(at, cells int) bool {
	switch {
	case cells == 0 || t.column+cells-1 <= t.edge:
	case t.rules.margin > 0 && !t.head.noWrap && t.rules.foldAt == 0:
		t.column, t.wraps = 1, t.wraps+1
	case t.rules.margin == 0 && t.rules.newlineSize > 0 && t.column > 1:
		t.newline(at, 0)
		t.folds++
	default:
		return false
	}
	return true
}

func (t *textRun) finish(stop int) {
	stop = t.wholeUpTo(stop)
	t.measureTo(stop)
	t.CopyTo(stop)
	t.head.column, t.head.unsure = t.column, t.head.unsure && t.newlines == 0
	t.head.feedLines(t.newlines+t.wraps, &t.rules)
	switch t.NDst {
	case 0:
		return
	case t.lineEndedAt:
		t.last = t.lastLineEnd
	default:
		t.last = otherInput
	}
	if t.rules.foldAt > 0 && !t.output.EightBit {
		t.cluster.AddText(t.Dst[:t.NDst])
	}
	t.countRun(t.tabCount, t.folds, t.newlines, t.bareLFs)
}
