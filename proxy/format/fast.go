package format

import (
	"math/bits"

	"github.com/naoproxy/naoproxy/codec"
)

// Blocks are worth entering again after this much text that they could have taken.
const plainForBlocks = 512

// fast formats the common things directly, and leaves anything else for the phases.
// Its output must be exactly theirs.
func (p *printer) fast(dst, src []byte) (nDst, nSrc int) {
	switch {
	case p.reference || p.char.length > 0 || p.line.owes || p.gateShut():
		return 0, 0
	case p.passesScreen():
		n := p.copyScreen(dst, src)
		return n, n
	case p.parser.state != ground || p.line.afterCR || p.last == afterCR || p.last != otherInput && p.rules.repairCR:
		return 0, 0
	}
	if len(src) >= blockInput && loadWord(src)&topBits == 0 && p.suitsBlocks() {
		nDst, nSrc = p.formatBlocks(dst, src)
	}
	wrote, used := p.formatText(dst[nDst:], src[nSrc:])
	return nDst + wrote, nSrc + used
}

// suitsBlocks reports whether lines need nothing but their tabs expanded and their LFs repaired.
func (p *printer) suitsBlocks() bool {
	r := &p.rules
	return r.foldAt == 0 && r.margin == 0 && !r.repairCR && r.newlineSize == 2 &&
		r.action(cr).kind == codec.Absent && r.action(lf).kind == codec.Absent
}

// copyScreen takes data for as long as it passes unchanged.
func (p *printer) copyScreen(dst, src []byte) (n int) {
	if p.output.StripHighBit {
		return 0
	}
	src = src[:min(len(src), len(dst), stageChunk)]
	for n < len(src) && p.passesScreen() {
		// A wrap may end the passing, so only the slow way goes near one.
		for p.parser.state == ground && n+wordSize <= len(src) && p.head.column+wordSize <= p.rules.lastColumn() {
			word := loadWord(src[n:])
			printing := ^controls(word) & topBits
			if !p.output.EightBit {
				printing &^= continuations(word)
			}
			motion := below(word, cr+1)&^below(word, bs) | equalTo(word, esc)
			p.head.column += bits.OnesCount64(printing & (motion - 1) &^ motion)
			if n += firstByte(motion); motion != 0 {
				break
			}
		}
		if n < len(src) {
			p.watchScreen(src[n])
			n, p.work = n+1, p.work+1
		}
	}
	return copy(dst, src[:n])
}
