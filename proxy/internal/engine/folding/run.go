package folding

import (
	"bytes"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A run is the start of some text, as far as it fits in the line and its width is beyond doubt.
type run struct {
	size      int
	cells     int
	overflows bool // the character after it does not fit
	isPlain   bool // it has only ASCII and no colours, and so has any character that does not fit
}

// So many bytes of colours may be in a run, which keeps its words clear of maxHidden.
const maxColoursInRun = maxHidden / 2

// measure reads printing characters and colours until one does not fit in the room, or something else comes.
func (f *Folder) measure(src []byte, room int) run {
	size := plainSize(src, room+1)
	if size > room {
		return run{size: room, cells: room, overflows: true, isPlain: true}
	}
	r := run{size: size, cells: size, isPlain: true}
	for colours := 0; r.size < len(src); {
		size, cells := 1, 1
		switch b := src[r.size]; {
		case b > ascii.DEL || b == ascii.ESC:
			if size, cells = f.next(src[r.size:]); cells == 0 {
				colours += size
			}
			if size == 0 || colours > maxColoursInRun {
				return r
			}
			r.isPlain = false
		case b < ' ' || b == ascii.DEL:
			return r
		case r.cells < room:
			size = max(1, min(plainSize(src[r.size:], room-r.cells), room-r.cells))
			cells = size
		}
		if r.overflows = r.cells+cells > room; r.overflows {
			return r
		}
		r.size, r.cells = r.size+size, r.cells+cells
	}
	return r
}

// next returns the size and the width of the character or the colour that src starts with. The size is zero for
// anything else, and for a character that may join the one before it.
func (f *Folder) next(src []byte) (size, cells int) {
	switch {
	case len(src) == 0:
	case src[0] >= ' ' && src[0] < ascii.DEL:
		return 1, 1
	case src[0] == ascii.ESC && f.output.Escapes == policy.TrackEscapes:
		size = ecma48.ColourLength(src)
		if size > 0 && (src[size-1] == 'm' || bytes.IndexByte(src[:size], ':') < 0) {
			return size, 0
		}
	case src[0] > ascii.DEL && !f.output.EightBit && !f.output.StripHighBit:
		if char, size := utf8.DecodeRune(src); size > 1 && StartsCluster(char) {
			return size, scan.CellsOf(char)
		}
	}
	return 0, 0
}

// plainSize returns how much of src is known to be printing ASCII. It stops soon after the limit.
func plainSize(src []byte, limit int) (size int) {
	for ; size < limit && size+scan.WordSize <= len(src); size += scan.WordSize {
		word := scan.LoadWord(src[size:])
		if others := scan.Controls(word) | word&scan.TopBits; others != 0 {
			return size + scan.FirstByte(others)
		}
	}
	return size
}

// lastBlanks returns where the last run of blanks starts and ends. Both are zero if there is none.
func lastBlanks(text []byte) (start, end int) {
	// Most words are short, and looking at eight bytes at once avoids an unpredictable branch.
	if tail := len(text) - scan.WordSize; tail >= 0 && scan.EqualTo(scan.LoadWord(text[tail:]), ' ') != 0 {
		end = len(text) - bits.LeadingZeros64(scan.EqualTo(scan.LoadWord(text[tail:]), ' '))/8
	} else {
		end = bytes.LastIndexByte(text, ' ') + 1
	}
	for start = end; start > 0 && text[start-1] == ' '; {
		start--
	}
	return start, end
}

// lastFold returns the last place in a run where the line may fold: where the text before it ends, and where the word
// after it starts. Both are zero if there is no such place after the run's start.
func (f *Folder) lastFold(src []byte, r run) (end, start int) {
	seen := r.size
	if r.overflows {
		seen += charset.UTF8Size(src[seen])
	}
	end, start = lastBlanks(src[:seen])
	if r.isPlain || !slices.ContainsFunc(src[start:seen], func(b byte) bool { return b > ascii.DEL }) {
		return end, start
	}
	var buffer [2 * utf8.UTFMax]byte
	last := Cluster(buffer[:0])
	for at := start; at < seen; {
		size, cells := f.next(src[at:])
		if char := src[at : at+size]; cells > 0 {
			if last.allowsFoldBefore(char) {
				end, start = at, at
			}
			last = append(last[:0], char...)
		}
		at += size
	}
	return end, start
}

// releaseRun releases the words that are known to fit, and any line end after them. It returns how much it has used.
func (f *Folder) releaseRun(src []byte, line *Line) (size int) {
	if f.droppedCells > 0 {
		size = plainSize(src, len(src))
		f.droppedCells += size
		return size
	}
	r := f.measure(src, line.room())
	if size = r.size + lineEndSize(src[r.size:]); size == r.size && f.output.Fold == policy.FoldWords {
		var start int
		if size, start = f.lastFold(src, r); start == 0 && f.hasGone {
			return f.releaseRestOfWord(src[:r.size], r.isPlain)
		}
	}
	if size > 0 {
		f.released = append(f.released, src[:size]...)
		f.release(false)
	}
	return size
}

// releaseRestOfWord releases more of a word that has begun to go out. That needs no decision, however long it is.
func (f *Folder) releaseRestOfWord(text []byte, isPlain bool) (size int) {
	last := len(text) - 1
	for at := 0; at < len(text) && (at == 0 || !isPlain); at += size {
		var cells int
		if size, cells = f.next(text[at:]); cells == 0 {
			continue
		}
		if f.cluster.allowsFoldBefore(text[at : at+size]) {
			return 0 // only the first character can do this, since the run has no fold within it
		}
		f.cluster.Add(text[at : at+size])
	}
	if last < 0 {
		return 0
	}
	if isPlain {
		f.cluster.Add(text[last:])
	}
	f.released = append(f.released, text...)
	f.release(true)
	return len(text)
}

func lineEndSize(src []byte) int {
	switch {
	case len(src) > 1 && src[0] == ascii.CR && src[1] == ascii.LF:
		return 2
	case len(src) > 0 && src[0] == ascii.LF:
		return 1
	}
	return 0
}
