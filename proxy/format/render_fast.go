package format

import (
	"slices"

	"github.com/naoproxy/naoproxy/policy"
)

// atPlainStart reports whether a line begins here, with nothing left over from the one before.
func (r *renderer) atPlainStart() bool {
	return len(r.line.cells) == 0 && !r.line.edited && r.cursor == 0 && r.origin == 0 && r.sentCells == 0 && !r.begun && !r.erasedAll &&
		r.parser.state == ground && !r.pager.erasing && !r.passing && !r.output.RepairCR && !r.reference
}

// copyLines takes whole lines that are only written from left to right, which need no cells.
// It returns how much of src those are, and how far it looked.
func (r *renderer) copyLines(src []byte) (nSrc, looked int) {
	out := slices.Grow(r.out, 2*len(src)+wordSize)
	out = out[:cap(out)]
	end, lineStart, lines := len(r.out), len(r.out), 0
	dropsColours := r.output.Escapes == policy.RenderEscapes || r.output.Escapes == policy.StripEscapes
scan:
	for looked+wordSize < len(src) {
		word := loadWord(src[looked:])
		storeWord(out[end:], word)
		stops := controls(word)&^equalTo(word, ht) | equalTo(word, leadOfC1)
		if stops == 0 {
			looked, end = looked+wordSize, end+wordSize
			continue
		}
		plain := firstByte(stops)
		looked, end = looked+plain, end+plain
		switch b, next := src[looked], src[looked+1]; {
		case b == esc && dropsColours:
			size := colourLength(src[looked:])
			if size == 0 || size > len("\x1b[K") && src[looked+size-1] == 'K' {
				break scan
			}
			looked += size
		case b == leadOfC1 && next >= 0xa0:
			looked, end = looked+1, end+1
		case b == cr && next == lf, b == lf && r.output.RenderControls:
			out[end], out[end+1] = cr, lf
			looked, end = looked+1, end+2
			if b == cr {
				looked++
			}
			nSrc, lineStart, lines = looked, end, lines+1
		case b == lf && r.output.RepairLF:
			looked, end = looked+1, end+1
			nSrc, lineStart, lines = looked, end, lines+1
		default:
			break scan
		}
	}
	r.out = out[:lineStart]
	*r.line.work += uint64(looked) / bytesPerWork
	if lines > 0 {
		r.rows.feed(lines)
		r.afterNAK, r.pager.unjudged = false, false
	}
	return nSrc, looked
}

// leadOfC1 starts the UTF-8 of the controls from U+0080, and of some letters.
const leadOfC1 = 0xc2
