package format

import (
	"bytes"
	"math/bits"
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
	passed, searched := r.passLines(src)
	if passed > 0 {
		return passed, passed - 1
	}
	r.out = slices.Grow(r.out, 2*len(src)+blockSize)
	run := lineRun{output: r.output, lazyCopy: lazyCopy{dst: r.out[len(r.out):cap(r.out)], src: src}}
	looked = run.scan()
	if r.output.RenderControls {
		if i := indexC1(src[:run.whole]); i >= 0 {
			run = lineRun{output: r.output, lazyCopy: lazyCopy{dst: run.dst, src: src[:i]}}
			run.scan()
		}
	}
	*r.line.work += uint64(looked) / bytesPerWork
	if run.lines > 0 {
		r.out = r.out[:len(r.out)+run.finish()]
		r.rows.feed(run.lines)
		r.afterNAK, r.pager.unjudged = false, false
	}
	return run.whole, max(looked, searched)
}

// passLines takes whole lines with no sequence, which are only passed on unless controls are rendered.
func (r *renderer) passLines(src []byte) (nSrc, searched int) {
	if r.output.RenderControls {
		return 0, 0
	}
	if i := bytes.IndexByte(src, esc); i >= 0 {
		src = src[:i]
	}
	*r.line.work += uint64(len(src)) / cellsPerWork
	lines := src[:bytes.LastIndexByte(src, lf)+1]
	if len(lines) == 0 || !r.output.RepairLF && !bytes.HasSuffix(lines, newline) {
		return 0, len(src)
	}
	r.out = append(r.out, lines...)
	r.rows.feed(bytes.Count(lines, []byte{lf}) + bytes.Count(lines, []byte{vt}) + bytes.Count(lines, []byte{ff}))
	r.afterNAK, r.pager.unjudged = false, false
	return len(lines), len(src)
}

// indexC1 returns the place of the first control from U+0080 to U+009F, or -1.
func indexC1(text []byte) int {
	for start := 0; ; {
		i := bytes.IndexByte(text[start:], 0xc2)
		if start += i + 1; i < 0 || start == len(text) {
			return -1
		}
		if text[start] < 0xa0 {
			return start - 1
		}
	}
}

// A lineRun takes whole lines, drops their colours and ends each as the policy says.
type lineRun struct {
	lazyCopy
	output     *policy.Output
	lines      int
	whole      int // where they end in src,
	wholeInDst int // and where they will in dst
}

// scan returns where it had to stop.
func (l *lineRun) scan() (stop int) {
	src := l.src
	for base := 0; base < len(src); base += blockSize {
		for found, _ := scanBlock(src[base:]); found != 0; found &= found - 1 {
			if at := base + bits.TrailingZeros64(found); src[at] != ht && !l.control(at) {
				return at
			}
		}
	}
	return len(src)
}

func (l *lineRun) control(at int) bool {
	switch src := l.src; src[at] {
	case esc:
		size := colourLength(src[at:])
		// Of the sequences that erase, only the plain one does nothing at the end of a line.
		if size == 0 || size > len("\x1b[K") && src[at+size-1] == 'K' || l.output.Escapes == policy.TrackEscapes || l.output.Escapes == policy.PlainEscapes {
			return false
		}
		l.copyTo(at)
		l.nSrc += size
		return true
	case cr:
		return at+1 < len(src) && src[at+1] == lf
	case lf:
		return l.endLine(at)
	}
	return false
}

func (l *lineRun) endLine(at int) bool {
	switch {
	case at > 0 && l.src[at-1] == cr:
	case l.output.RenderControls:
		l.copyTo(at)
		l.dst[l.nDst] = cr
		l.nDst++
	case !l.output.RepairLF:
		return false // it keeps its column
	}
	l.lines, l.whole, l.wholeInDst = l.lines+1, at+1, l.nDst+at+1-l.nSrc
	return true
}

// finish returns the length of the whole lines in dst.
func (l *lineRun) finish() int {
	l.copyTo(max(l.whole, l.nSrc))
	return l.wholeInDst
}
