package folding

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A Layout says how whole lines are written, where the printer has nothing else to do to them.
type Layout struct {
	Newline     uint64 // the line end with its padding, with the first byte lowest
	NewlineSize int
	TabMask     int  // the distance between stops, less one; negative if a tab needs the printer
	RepairsLF   bool // a bare LF ends a line
}

// Lines counts what [Folder.WriteLines] has done.
type Lines struct {
	Wrote, Used          int
	Count                int // of lines, whatever has ended them
	Folds, Tabs, BareLFs int
	LastIsBareLF         bool
}

// WriteLines writes finished lines to dst, for as long as runs decide where each ends. It leaves the rest of src to
// [Folder.Feed].
func (f *Folder) WriteLines(dst, src []byte, line *Line, layout *Layout) (done Lines) {
	if f.output.Fold != policy.FoldWords || !f.isBetweenWords(line) {
		return done
	}
	for room := line.Width + 1 - line.Column; f.writeLine(dst, src, room, line.Width, layout,
		&done); room = line.Width {
		done.Count++
	}
	if done.Count > 0 {
		f.release(false)
	}
	return done
}

// writeLine writes up to the next line end or fold. If it cannot get that far, it counts nothing as done.
func (f *Folder) writeLine(dst, src []byte, room, width int, layout *Layout, done *Lines) (wrote bool) {
	out, in := done.Wrote, done.Used
	for tabs := 0; room >= 0; tabs++ {
		var r run
		if in < len(src) && src[in] > ascii.CR { // many runs are empty, as before a tab or in a blank line
			r = f.measure(src[in:], room)
		}
		end, next := r.size, r.size+lineEndSize(src[in+r.size:])
		if r.overflows {
			end, next = f.findFold(src[in:], r)
		}
		if out+end+scan.WordSize > len(dst) || r.overflows && end == 0 {
			return false
		}
		out += copy(dst[out:], src[in:in+end])
		isBareLF := !r.overflows && next == end+1
		if r.overflows || next > end && (!isBareLF || layout.RepairsLF) {
			scan.StoreWord(dst[out:], layout.Newline)
			done.Wrote, done.Used, done.Tabs, done.LastIsBareLF = out+layout.NewlineSize, in+next, done.Tabs+tabs,
				isBareLF
			if isBareLF {
				done.BareLFs++
			} else if r.overflows {
				done.Folds++
			}
			return true
		}
		in, room = in+end, room-r.cells
		spaces := 1 + layout.TabMask&^(width-room)
		if in == len(src) || src[in] != ascii.HT || layout.TabMask < 0 || spaces >= room {
			return false
		}
		scan.StoreWord(dst[out:], ' '*scan.EachByte)
		out, in, room = out+spaces, in+1, room-spaces
	}
	return false
}

// findFold returns where the words that fit end, and where the next word starts. End is zero unless both are there.
func (f *Folder) findFold(src []byte, r run) (end, next int) {
	if r.isPlain {
		end, next = lastBlanks(src[:r.size+1])
	} else {
		end, next = f.lastFold(src, r)
	}
	for next < len(src) && src[next] == ' ' {
		next++
	}
	isASCII := next < len(src) && src[next] > ' ' && src[next] < ascii.DEL
	if !isASCII && !f.startsWithLetter(src[next:]) ||
		!r.isPlain && !f.startsWithLetter(bytes.TrimLeft(src[:end], " ")) {
		return 0, 0
	}
	return end, next
}

// startsWithLetter reports whether a printing character other than a blank comes first, or after a few colours.
func (f *Folder) startsWithLetter(src []byte) bool {
	for at := 0; at < maxColoursInRun; {
		size, cells := f.next(src[at:])
		if size == 0 || cells > 0 {
			return cells > 0 && src[at] != ' '
		}
		at += size
	}
	return false
}
