package printer

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A wordRun is the fast path of fold: words, for whole lines of ASCII. It leaves a line that is not so to the phases.
type wordRun struct {
	*Printer
	bareLFs     int
	dst, src    []byte // what is left of them
	tabMask     int    // the distance between stops, less one; negative if tabs need the phases
	lines       int
	lastEnd     lastInput
	folds, tabs int
}

func (p *Printer) foldLines(dst, src []byte) (nDst, nSrc int) {
	w, r := &p.ahead.word, &p.rules
	isBetweenWords := w.isEmpty() && w.parser.Idle() && !p.owesSomething() && !p.awaitsSecondHalf()
	if p.output.Fold != policy.FoldWords || !isBetweenWords || p.Reference || r.newlineSize == 0 || r.repairCR ||
		r.margin > 0 || p.foldsAsTerminal() {
		return 0, 0
	}
	t := wordRun{Printer: p, dst: dst, src: src, tabMask: -1}
	if p.expandsTabsSimply() {
		t.tabMask = r.horizontal.Every() - 1
	}
	for column := p.head.column; t.formatLine(column); column = 1 {
		t.lines++
	}
	if t.lines > 0 {
		t.finish()
	}
	return len(dst) - len(t.dst), len(src) - len(t.src)
}

// formatLine formats up to the next line end or fold. If it cannot get that far, it consumes nothing.
func (t *wordRun) formatLine(column int) (took bool) {
	dst, src, tabs := t.dst, t.src, 0
	if len(dst) < t.rules.foldAt+2*scan.WordSize {
		return false
	}
	for room := t.rules.foldAt + 1 - column; room >= 0; {
		size := plainSize(src, room+1)
		if size > room {
			text, next := splitAtBlank(src, room)
			if len(text) == 0 {
				return false
			}
			t.folds++
			return t.endLine(dst[copy(dst, text):], next, tabs, otherInput)
		}
		dst = dst[copy(dst, src[:size]):]
		src = src[size:]
		room -= size
		width := 1 + t.tabMask&^(t.rules.foldAt-room)
		switch {
		case len(src) < 2:
			return false
		case src[0] == ascii.CR && src[1] == ascii.LF:
			t.sawCRLF = true
			return t.endLine(dst, src[2:], tabs, otherInput)
		case src[0] == ascii.LF && t.rules.repairLF && t.head.drawing.addressed == 0:
			t.bareLFs++
			return t.endLine(dst, src[1:], tabs, afterFixedLF)
		case src[0] != ascii.HT || t.tabMask < 0 || width >= room:
			return false
		}
		scan.StoreWord(dst, ' '*scan.EachByte)
		dst = dst[width:]
		src = src[1:]
		room -= width
		tabs++
	}
	return false
}

// splitAtBlank returns the words that fit, and the rest from the next word on. It returns no words unless both are
// there.
func splitAtBlank(src []byte, room int) (text, next []byte) {
	end := max(0, bytes.LastIndexByte(src[:room+1], ' '))
	start := end
	for end > 0 && src[end-1] == ' ' {
		end--
	}
	for start < len(src) && src[start] == ' ' {
		start++
	}
	if start == len(src) || src[start] < ' ' || src[start] >= ascii.DEL {
		return nil, nil
	}
	return src[:end], src[start:]
}

func (t *wordRun) endLine(dst, src []byte, tabs int, kind lastInput) (took bool) {
	scan.StoreWord(dst, t.rules.newline)
	t.dst = dst[t.rules.newlineSize:]
	t.src = src
	t.tabs += tabs
	t.lastEnd = kind
	return true
}

func (t *wordRun) finish() {
	t.head.column = 1
	t.head.unsure = false
	t.head.feedLines(t.lines, &t.rules)
	t.last = t.lastEnd
	t.cluster.restart()
	t.clearWord(false)
	t.countRun(t.tabs, t.folds, t.lines, t.bareLFs)
}
