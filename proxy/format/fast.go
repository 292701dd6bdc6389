package format

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// fast formats the common things directly, and leaves anything else for the phases.
// Its output must be exactly theirs.
func (p *printer) fast(dst, src []byte) (nDst, nSrc int) {
	if p.reference || p.parser.state != ground || p.char.length > 0 || p.line.owes || p.gateShut() {
		return 0, 0
	}
	if p.passesScreen() {
		return p.copyScreen(dst, src)
	}
	for nSrc < len(src) {
		if b := src[nSrc]; (isPrintableASCII(b) || b >= ht && b <= cr) && p.suitsBlocks() {
			wrote, used := p.formatBlocks(dst[nDst:], src[nSrc:])
			nDst, nSrc = nDst+wrote, nSrc+used
		}
		wrote, used := p.copyText(dst[nDst:], src[nSrc:])
		if nDst, nSrc = nDst+wrote, nSrc+used; used == 0 {
			break
		}
	}
	return nDst, nSrc
}

func isPrintableASCII(b byte) bool { return b-' ' < del-' ' }

// lastFastColumn returns the last one in which printing only moves the head on.
func (p *printer) lastFastColumn() int {
	if p.head.noWrap && p.rules.margin > 0 {
		return p.rules.margin - 1
	}
	return p.rules.lastColumn()
}

// copyText takes whole printing characters and colour changes, up to a control character or a fold.
func (p *printer) copyText(dst, src []byte) (nDst, nSrc int) {
	column, last := p.head.column, p.lastFastColumn()
	src = src[:min(len(src), len(dst))]
	for nSrc < len(src) {
		b := src[nSrc]
		if isPrintableASCII(b) && column <= last {
			dst[nDst] = b
			nDst, nSrc, column = nDst+1, nSrc+1, column+1
			continue
		}
		var size, cells int
		if b >= utf8.RuneSelf {
			size, cells = p.measure(src[nSrc:])
		} else if p.output.Escapes != policy.PlainEscapes {
			size = colourLength(src[nSrc:])
		}
		if size == 0 || column+cells-1 > last {
			break
		}
		if b != esc || p.output.Escapes == policy.TrackEscapes {
			nDst += copy(dst[nDst:], src[nSrc:nSrc+size])
		}
		nSrc, column = nSrc+size, column+cells
	}
	if p.head.column = column; nDst > 0 {
		p.line, p.last = lineEnd{}, otherInput
	}
	return nDst, nSrc
}

// measure returns the bytes and cells of the non-ASCII character that src starts with, or no bytes if that is not simple.
func (p *printer) measure(src []byte) (size, cells int) {
	switch {
	case p.output.StripHighBit:
		return 0, 0
	case p.output.EightBit || !startsChar(src[0]):
		return 1, 1
	}
	r, size := utf8.DecodeRune(src)
	if size == 1 {
		return 0, 0
	}
	return size, cellsOf(r)
}

// colourLength returns the length of the SGR or EL sequence that src starts with, or zero. Neither moves the head.
func colourLength(src []byte) int {
	if len(src) < 3 || src[0] != esc || src[1] != '[' {
		return 0
	}
	for i, b := range src[2:] {
		if b == 'm' || b == 'K' {
			return i + 3
		}
		if b < '0' || b > ';' {
			break
		}
	}
	return 0
}

// copyScreen takes plain text on a screen that passes unchanged.
func (p *printer) copyScreen(dst, src []byte) (nDst, nSrc int) {
	n := 0
	for n < min(len(dst), len(src)) && p.head.column+n <= p.lastFastColumn() && isPrintableASCII(src[n]) {
		n++
	}
	p.head.column += n
	return copy(dst, src[:n]), n
}

// suitsBlocks reports whether lines need nothing but their tabs expanded and their LFs repaired.
func (p *printer) suitsBlocks() bool {
	r := &p.rules
	return r.foldAt == 0 && r.margin == 0 && r.pauseAfter == 0 && r.action(cr).kind == codec.Absent && r.action(lf).kind == codec.Absent &&
		!r.repairCR && p.output.LineDelay == 0 && !p.line.afterCR && p.last != afterCR
}
