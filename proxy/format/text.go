package format

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
)

// A textRun is the fast path for text that is coloured, folded, padded or not ASCII. It copies a word at a
// time, and stops only at controls. Most lines end before their column matters, so characters are measured
// only for a tab, or when a line has as many bytes as it has room for cells.
type textRun struct {
	*printer
	dst, src   []byte
	nDst, nSrc int

	column   int    // at src[measured]
	measured int    // since then:
	hidden   int    // so many bytes take no room,
	seen     uint64 // and this has a top bit if any may be beyond ASCII
	edge     int    // the last column that needs no fold or wrap

	tabMask     int // the distance between stops, less one; negative if tabs need the phases
	repairsLF   bool
	plainSince  int  // in src: where the last thing came that blocks cannot take
	yields      bool // to blocks
	lineEndedAt int  // in dst
	lastLineEnd lastInput

	tabs, newlines, folds, wraps int
}

func (p *printer) formatText(dst, src []byte) (nDst, nSrc int) {
	t := textRun{
		printer: p, dst: dst, src: src[:min(len(src), 4*stageChunk)], column: p.head.column, edge: p.rules.lastColumn(), tabMask: -1,
		repairsLF: p.rules.repairLF && p.head.drawing.addressed == 0, yields: p.suitsBlocks(),
	}
	if p.head.noWrap && p.rules.margin > 0 {
		t.edge--
	}
	if p.expandsTabsSimply() {
		t.tabMask = p.rules.horizontal.every - 1
	}
	for more := true; more; {
		if atControl := t.copyPrinting(); atControl {
			more = t.control()
		} else {
			more = t.nextAtLimit()
		}
	}
	t.finish()
	return t.nDst, t.nSrc
}

func (p *printer) expandsTabsSimply() bool {
	every := p.rules.horizontal.every
	return p.rules.action(ht).kind == codec.Simulate && every > 0 && widestTab%every == 0 && p.head.tabsAreSpaces()
}

// copyPrinting goes up to a control, or as far as the bytes are sure to fit in dst and on the line.
func (t *textRun) copyPrinting() (atControl bool) {
	src, dst := t.src[t.nSrc:], t.dst[t.nDst:]
	room := t.edge - t.column + 1 - (t.nSrc - t.measured - t.hidden)
	src = src[:max(0, min(len(src), len(dst), room))]
	var parity uint64
	if t.output.StripHighBit {
		parity = topBits
	}
	n, seen := 0, t.seen
	for ; n+wordSize <= len(src); n += wordSize {
		word := loadWord(src[n : n+wordSize])
		storeWord(dst[n:n+wordSize], word)
		seen |= word
		if stops := controls(word) | word&parity; stops != 0 {
			n += firstByte(stops)
			t.nSrc, t.nDst, t.seen = t.nSrc+n, t.nDst+n, seen
			return true
		}
	}
	for ; n < len(src) && !t.isControl(src[n]); n++ {
		dst[n], seen = src[n], seen|uint64(src[n])
	}
	t.nSrc, t.nDst, t.seen = t.nSrc+n, t.nDst+n, seen
	return t.nSrc < len(t.src) && t.isControl(t.src[t.nSrc])
}

func (t *textRun) isControl(b byte) bool {
	return b < ' ' || b == del || b > del && t.output.StripHighBit
}

// control takes the control at nSrc, or reports false if it needs the phases.
func (t *textRun) control() bool {
	if len(t.dst)-t.nDst < wordSize {
		return false
	}
	t.work++
	switch b := t.src[t.nSrc]; {
	case b == ht:
		return t.tab()
	case b == lf:
		return t.repairsLF && t.endLine(1, afterFixedLF)
	case b == esc && t.output.Escapes != policy.PlainEscapes:
		return t.colour()
	case b == cr:
		return t.nSrc+1 < len(t.src) && t.src[t.nSrc+1] == lf && t.endLine(2, otherInput)
	case b == bs || b == vt || b == ff || b > del:
		return false
	default:
		t.dst[t.nDst] = b
		t.nSrc, t.nDst, t.hidden, t.plainSince = t.nSrc+1, t.nDst+1, t.hidden+1, t.nSrc
		return true
	}
}

func (t *textRun) tab() bool {
	t.measure()
	width := 1 + t.tabMask&^(t.column-1)
	if t.tabMask < 0 || t.column+width > t.edge {
		return false
	}
	storeWord(t.dst[t.nDst:], ' '*eachByte)
	t.nSrc, t.nDst, t.measured, t.column, t.tabs = t.nSrc+1, t.nDst+width, t.nSrc+1, t.column+width, t.tabs+1
	return true
}

func (t *textRun) endLine(size int, kind lastInput) bool {
	if t.rules.newlineSize == 0 {
		return false
	}
	if t.seen&topBits != 0 {
		t.plainSince = t.nSrc
	}
	t.nSrc += size
	t.newline()
	t.lineEndedAt, t.lastLineEnd, t.sawCRLF = t.nDst, kind, t.sawCRLF || size == 2
	return !t.yields || t.nSrc-t.plainSince < plainForBlocks
}

func (t *textRun) newline() {
	storeWord(t.dst[t.nDst:], t.rules.newline)
	t.nDst, t.newlines = t.nDst+int(t.rules.newlineSize), t.newlines+1
	t.column, t.measured, t.hidden, t.seen = 1, t.nSrc, 0, 0
}

func (t *textRun) colour() bool {
	src, dst := t.src[t.nSrc:], t.dst[t.nDst:]
	size := colourLength(src)
	switch {
	case size == 0 || size > len(dst):
		return false
	case t.output.Escapes != policy.TrackEscapes:
		if t.unfinished() > 0 {
			return false // the character goes on after the sequence
		}
	case size <= wordSize && len(src) >= wordSize:
		storeWord(dst, loadWord(src))
		t.nDst += size
	default:
		t.nDst += copy(dst, src[:size])
	}
	t.nSrc, t.hidden, t.plainSince = t.nSrc+size, t.hidden+size, t.nSrc
	return true
}

// unfinished returns how many of the last bytes taken are only the start of a character.
func (t *textRun) unfinished() int {
	if t.seen&topBits == 0 || t.output.EightBit {
		return 0
	}
	return t.nSrc - t.measured - charset.WholeUTF8(t.src[t.measured:t.nSrc])
}

func (t *textRun) measure() {
	t.column += t.nSrc - t.measured - t.hidden
	if t.seen&topBits != 0 && !t.output.EightBit {
		t.column += extraCells(t.src[t.measured:t.nSrc])
		t.plainSince = t.nSrc
	}
	t.measured, t.hidden, t.seen = t.nSrc, 0, 0
}

func (t *textRun) measureWholeCharacters() {
	back := t.unfinished()
	t.nSrc, t.nDst = t.nSrc-back, t.nDst-back
	t.measure()
}

// nextAtLimit takes one character with care, after a fold or a wrap if it needs one.
func (t *textRun) nextAtLimit() bool {
	t.measureWholeCharacters()
	t.work++
	rest := t.src[t.nSrc:]
	if len(rest) == 0 || len(t.dst)-t.nDst < wordSize+utf8.UTFMax {
		return false
	}
	size, cells := 1, 1
	if rest[0] >= utf8.RuneSelf && !t.output.EightBit {
		var r rune
		if r, size = nextChar(rest, false); size <= 1 {
			return false
		}
		cells = cellsOf(r)
	}
	switch {
	case cells == 0 || t.column+cells-1 <= t.edge:
	case t.rules.margin > 0 && !t.head.noWrap && t.rules.foldAt == 0:
		t.column, t.wraps = 1, t.wraps+1
	case t.rules.margin == 0 && t.rules.newlineSize > 0 && t.column > 1:
		t.newline()
		t.folds++
	default:
		return false
	}
	t.nDst += copy(t.dst[t.nDst:], rest[:size])
	t.nSrc, t.measured, t.column = t.nSrc+size, t.nSrc+size, t.column+cells
	return true
}

func (t *textRun) finish() {
	t.measureWholeCharacters()
	t.head.column, t.head.unsure = t.column, t.head.unsure && t.newlines == 0
	t.head.feedLines(t.newlines+t.wraps, &t.rules)
	switch {
	case t.nDst == 0:
		return
	case t.nDst == t.lineEndedAt:
		t.last = t.lastLineEnd
	default:
		t.last = otherInput
	}
	t.counts[codec.NAOHTD.NAOIndex()] += uint64(t.tabs)
	t.counts[codec.NAOL.NAOIndex()] += uint64(t.folds)
	for _, control := range [...]byte{cr, lf} {
		if t.rules.action(control).kind == codec.Pad {
			t.counts[controlOptions[control-ht].NAOIndex()] += uint64(t.newlines)
		}
	}
}
