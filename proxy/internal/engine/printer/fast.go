package printer

import (
	"bytes"
	"math/bits"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// After this much text that the block path could have handled, it is worth switching back to that path.
const plainForBlocks = 512

// fast is the fast path for common text. It leaves everything else to the byte-by-byte phases, and must produce exactly
// the same output as they would.
func (p *Printer) fast(dst, src []byte) (nDst, nSrc int) {
	switch {
	case p.Reference || p.owesSomething():
		return 0, 0
	case p.passesScreen():
		n := p.copyScreen(dst, src)
		return n, n
	case p.awaitsSecondHalf() || p.awaitsIndent() && p.rules.foldAt > 0 || p.Typing() != notTyping:
		return 0, 0
	}
	if len(src) >= scan.BlockInput && scan.LoadWord(src)&scan.TopBits == 0 && p.suitsBlocks() {
		nDst, nSrc = p.formatBlocks(dst, src)
	}
	wrote, used := p.formatText(dst[nDst:], src[nSrc:])
	return nDst + wrote, nSrc + used
}

// owesSomething reports whether the rest of a character, a CR's padding or a wait comes before any further output.
func (p *Printer) owesSomething() bool { return p.char.length > 0 || p.line.owes || p.isShut() }

// awaitsSecondHalf reports whether the next byte may belong to the one before, in a sequence or a line end.
func (p *Printer) awaitsSecondHalf() bool {
	return !p.parser.Idle() || p.line.afterCR || p.last == afterCR || p.last != otherInput && p.rules.repairCR
}

func (p *Printer) formatBlocks(dst, src []byte) (nDst, nSrc int) {
	run := scan.BlockRun{Origin: 1 - p.head.column, TabMask: p.rules.horizontal.Every() - 1}
	if p.expandsTabsSimply() {
		run.Expands = 1 << ascii.HT
	}
	if p.rules.repairLF && p.head.drawing.addressed == 0 {
		run.Expands |= 1 << ascii.LF
	}
	nDst, nSrc = scan.RunBlocks(&run, dst, src)
	p.head.column = 1 + nDst - run.Origin
	p.head.feedLines(run.Lines, &p.rules)
	p.head.unsure, p.sawCRLF = p.head.unsure && run.Lines == 0, p.sawCRLF || run.SawCRLF
	bareLFs := 0
	switch {
	case !run.SawCRLF:
		bareLFs = run.Lines
	case nDst > nSrc: // blocks take a CR only as part of CR LF
		bareLFs = run.Lines - bytes.Count(src[:nSrc], []byte{ascii.CR})
	}
	p.countRun(run.Tabs, 0, run.Lines, bareLFs)
	return nDst, nSrc
}

// suitsBlocks reports whether lines need nothing but their tabs expanded and their LFs repaired.
func (p *Printer) suitsBlocks() bool {
	r := &p.rules
	return r.foldAt == 0 && r.margin == 0 && !r.repairCR && r.newlineSize == 2 &&
		r.action(ascii.CR).kind == codec.Absent && r.action(ascii.LF).kind == codec.Absent
}

// copyScreen copies data for as long as it needs no change, and returns how much that was.
func (p *Printer) copyScreen(dst, src []byte) (n int) {
	if p.output.StripHighBit {
		return 0
	}
	src = src[:min(len(src), len(dst), scan.Chunk)]
	for n < len(src) && p.passesScreen() {
		// A wrap may end the unchanged passing of a screen, so text near the margin is left to the slow path.
		for !p.head.terminal.Printing() && p.parser.Idle() && n+scan.WordSize <= len(src) &&
			p.head.column+scan.WordSize <= p.rules.lastColumn() {
			word := scan.LoadWord(src[n:])
			printing := ^scan.Controls(word) & scan.TopBits
			if !p.output.EightBit {
				printing &^= scan.Continuations(word)
			}
			motion := scan.Below(word, ascii.CR+1)&^scan.Below(word, ascii.BS) | scan.EqualTo(word, ascii.ESC)
			p.head.column += bits.OnesCount64(printing & (motion - 1) &^ motion)
			n += scan.FirstByte(motion)
			if motion != 0 {
				break
			}
		}
		if n < len(src) {
			p.watchScreen(src[n])
			n, p.Work = n+1, p.Work+1
		}
	}
	return copy(dst, src[:n])
}
