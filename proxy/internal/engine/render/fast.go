package render

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// atPlainStart reports whether a line begins here, with nothing left over from the one before.
func (r *Renderer) atPlainStart() bool {
	return r.progress == progress{} && r.line.isNew() && r.parser.Idle() && !r.afterCR && r.nextLineIsPlain()
}

// nextLineIsPlain reports whether the next line can use the fast path: no mode changes the meaning of its bytes, and no
// prompt or query depends on it.
func (r *Renderer) nextLineIsPlain() bool {
	asEver := r.stops.byHost == nil && !r.sets.drawing() && !r.repairsCR && r.screen.ignoresWraps()
	awaitsNothing := r.pager.AwaitsNothing() && r.queries.answers == nil
	return asEver && awaitsNothing && !r.Reference
}

// copyLines renders whole lines that are only written from left to right, which need no cells.
// It returns how much of src those are, and how far it looked.
func (r *Renderer) copyLines(src []byte) (nSrc, looked int) {
	passed, searched := r.passLines(src)
	if passed > 0 {
		return passed, passed - 1
	}
	r.out = slices.Grow(r.out, 2*len(src)+scan.BlockSize)
	run := lineRun{
		output: r.output, repairsLF: r.repairsLF, LazyCopy: scan.LazyCopy{Dst: r.out[len(r.out):cap(r.out)], Src: src},
	}
	looked = run.scanLines()
	if r.output.RenderControls {
		if i := indexC1(src[:run.whole]); i >= 0 {
			run = lineRun{output: r.output, repairsLF: r.repairsLF, LazyCopy: scan.LazyCopy{Dst: run.Dst, Src: src[:i]}}
			run.scanLines()
		}
	}
	*r.line.work += uint64(looked) / scan.BytesPerWork
	lines := run.Dst[:run.finish()]
	if left := r.pager.LinesFromPrompt(lines); left > 0 && r.output.RenderControls { // those need the cells
		lines, run.whole, run.lines = lines[:lastLines(lines, left)], lastLines(src[:run.whole], left), run.lines-left
	}
	r.out = r.out[:len(r.out)+len(lines)]
	r.countLines(run.lines)
	if taken := src[:run.whole]; !bytes.Equal(taken, lines) {
		r.changes[counters.Escapes] += uint64(bytes.Count(taken, []byte{ascii.ESC}))
		if r.output.RenderControls {
			r.changes[counters.Controls] += uint64(run.lines - bytes.Count(taken, []byte{ascii.CR}))
		}
	}
	return run.whole, max(looked, searched)
}

// lastLines returns where so many lines from the end begin.
func lastLines(lines []byte, count int) (start int) {
	for start = len(lines); count > 0; count-- {
		start = bytes.LastIndexByte(lines[:start-1], ascii.LF) + 1
	}
	return start
}

func (r *Renderer) countLines(count int) {
	if count > 0 {
		r.screen.feed(count)
		r.afterNAK = false
		r.pager.StartLine()
	}
}

// passLines passes on whole lines that have no sequence, unless controls are rendered.
func (r *Renderer) passLines(src []byte) (nSrc, searched int) {
	if r.output.RenderControls || r.sets.draws[1] {
		return 0, 0
	}
	if i := bytes.IndexByte(src, ascii.ESC); i >= 0 {
		src = src[:i]
	}
	*r.line.work += uint64(len(src)) / cellsPerWork
	lines := src[:bytes.LastIndexByte(src, ascii.LF)+1]
	if len(lines) == 0 || !r.repairsLF && !bytes.HasSuffix(lines, newline) {
		return 0, len(src)
	}
	r.out = append(r.out, lines...)
	r.countLines(bytes.Count(lines, []byte{ascii.LF}) + bytes.Count(lines, []byte{ascii.VT}) +
		bytes.Count(lines, []byte{ascii.FF}))
	return len(lines), len(src)
}

// indexC1 returns the place of the first control from U+0080 to U+009F, or -1.
func indexC1(text []byte) int {
	for start := 0; ; {
		i := bytes.IndexByte(text[start:], 0xc2)
		start += i + 1
		if i < 0 || start == len(text) {
			return -1
		}
		if text[start] < 0xa0 {
			return start - 1
		}
	}
}

// A lineRun takes whole lines, drops their colours and ends each as the policy says.
type lineRun struct {
	scan.LazyCopy
	output     *policy.Output
	repairsLF  bool
	lines      int
	whole      int // where they end in src,
	wholeInDst int // and where they will in dst
}

// scanLines returns where it had to stop.
func (l *lineRun) scanLines() (stop int) {
	src := l.Src
	for base := 0; base < len(src); base += scan.BlockSize {
		for found, _ := scan.Block(src[base:]); found != 0; found &= found - 1 {
			if at := base + bits.TrailingZeros64(found); src[at] != ascii.HT && !l.control(at) {
				return at
			}
		}
	}
	return len(src)
}

func (l *lineRun) control(at int) bool {
	switch src := l.Src; src[at] {
	case ascii.ESC:
		size := ecma48.ColourLength(src[at:])
		keepsSequences := l.output.Escapes == policy.TrackEscapes || l.output.Escapes == policy.PlainEscapes
		if size == 0 || keepsSequences || ecma48.ErasesText(src[at:at+size]) {
			return false
		}
		l.CopyTo(at)
		l.NSrc += size
		return true
	case ascii.CR:
		return at+1 < len(src) && src[at+1] == ascii.LF
	case ascii.LF:
		return l.endLine(at)
	}
	return false
}

func (l *lineRun) endLine(at int) bool {
	switch {
	case at > 0 && l.Src[at-1] == ascii.CR:
	case !l.repairsLF:
		return false // it keeps its column
	case l.output.RenderControls:
		l.CopyTo(at)
		l.Dst[l.NDst] = ascii.CR
		l.NDst++
	}
	l.lines++
	l.whole = at + 1
	l.wholeInDst = l.NDst + at + 1 - l.NSrc
	return true
}

// finish returns the length of the whole lines in dst.
func (l *lineRun) finish() int {
	l.CopyTo(max(l.whole, l.NSrc))
	return l.wholeInDst
}
