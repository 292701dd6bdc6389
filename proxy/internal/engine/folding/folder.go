// Package folding decides where a line ends under fold: words and fold: truncate. It knows no print head: it is told
// how much room the line has, and gives back text to release, or a fold.
package folding

import (
	"bytes"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

// So many bytes that take no room may be held with a word.
const maxHidden = 1024

// A byte costs less here than in the printer's phases.
const bytesPerWork = 4

// A Line is the receiver's present line, after all the text that has been released.
type Line struct {
	Column, Width int
	// AsTerminal says that the line is being typed or drawn, and so must wrap by characters and keep every blank.
	AsTerminal bool
	RepairsCR  bool            // a bare CR ends the line
	Tab        codec.ValueKind // what becomes of a tab
	Stops      *tabs.Stops
	Last       *Cluster // the last character on it
}

func (l *Line) room() int { return max(0, l.Width+1-l.Column) }

func (l *Line) blankWidth(b byte, column int) int {
	switch {
	case b == ' ' || l.Tab == codec.Space:
		return 1
	case l.Tab == codec.Discard:
		return 0
	}
	return max(1, l.Stops.After(column)-column)
}

// A Result says what [Folder.Feed] has done. Any text that it has released is in [Folder.Released].
type Result struct {
	Used int
	// FoldFor is not zero if a new line must start before the released text. It is the cells that must then fit.
	FoldFor   int
	Truncated int // times that a line has begun to lose text
	Work      uint64
}

// A Folder holds each word until it is known to fit, or not to. The text that it releases either fits, or is left to be
// folded by characters. The methods that only ask may be called on a nil one.
type Folder struct {
	output   *policy.Output
	released []byte
	taken    int // of released
	word
	ByteByByte bool // no text is measured as a run; tests compare the two ways
}

// New returns a folder for the keys fold, escapes, encoding and high_bit of a policy.
func New(output *policy.Output) Folder { return Folder{output: output} }

// Released returns the text that may be printed now. It must all be taken before the next [Folder.Feed].
func (f *Folder) Released() []byte { return f.released[f.taken:] }

// Take says that some of the released text has been printed.
func (f *Folder) Take(size int) {
	if f.taken += size; f.taken == len(f.released) {
		f.released, f.taken = f.released[:0], 0
	}
}

// TakeBack returns a copy of the released text, which the caller will feed again after other text.
func (f *Folder) TakeBack() []byte {
	text := bytes.Clone(f.Released())
	f.Take(len(text))
	f.parser.Cancel()
	return text
}

// Pass releases bytes with no decision, as for the rest of a character whose start has been released.
func (f *Folder) Pass(text []byte) { f.released = append(f.released, text...) }

// Holds reports whether a word waits for its end. The number changes whenever one has been released.
func (f *Folder) Holds() (number uint32, holds bool) {
	if f == nil {
		return 0, false
	}
	return f.number, len(f.held) > 0
}

// Release stops waiting for the end of a word. If more of it comes, that follows on the same line.
func (f *Folder) Release() {
	if _, holds := f.Holds(); holds {
		f.keepOverhang()
		f.release(f.hasGone || f.cells+f.partial+f.unplaced > 0)
		f.unplaced = 0
	}
}

// HasWork reports whether [Folder.Feed] must be called even if there is no more input.
func (f *Folder) HasWork() bool { return f.unplaced > 0 }

// Forget drops all that is held or released.
func (f *Folder) Forget() {
	*f = Folder{output: f.output, word: word{number: f.number + 1}, ByteByByte: f.ByteByByte}
}

// Feed reads input until it has released some text, or has read it all.
func (f *Folder) Feed(src []byte, line *Line) (r Result) {
	if f.unplaced > 0 {
		f.placeChar(line, &r)
		return r
	}
	if line.Column != f.droppedAt {
		f.droppedCells = 0
	}
	if f.isBetweenWords(line) {
		r.Used = f.releaseRun(src, line)
		r.Work = uint64(r.Used) / scan.BytesPerWork
	}
	for ; r.Used < len(src) && len(f.released) == 0 && f.unplaced == 0; r.Used++ {
		if r.Used%bytesPerWork == 0 {
			r.Work++
		}
		if f.partial > 0 && !Continues(f.held[len(f.held)-f.partial:], src[r.Used]) {
			f.addChar(f.partial, f.partial, line, &r)
			break
		}
		if b := f.withoutParity(src[r.Used]); f.afterCR && b != ascii.CR && !ascii.CompletesCR(b) {
			f.keepOverhang()
			f.release(false)
			break
		}
		f.addByte(src[r.Used], line, &r)
	}
	return r
}

// isBetweenWords reports whether the next text can be measured as a run, since nothing before it is undecided.
func (f *Folder) isBetweenWords(line *Line) bool {
	return len(f.held) == 0 && f.overhang == 0 && f.parser.Idle() && !line.AsTerminal && !f.ByteByByte
}

// release lets the held text go. GoesOn says that the word is not complete.
func (f *Folder) release(goesOn bool) {
	f.released = append(f.released, f.held...)
	f.dropHeld()
	f.hasGone = goesOn
	f.number++
	if !goesOn {
		f.cluster = f.cluster[:0]
	}
}

// Continues reports whether a byte can be the next of an unfinished UTF-8 character.
func Continues(partial []byte, b byte) bool {
	var buffer [utf8.UTFMax]byte
	char := append(append(buffer[:0], partial...), b)
	_, size := utf8.DecodeRune(char)
	return !utf8.FullRune(char) || size == len(char)
}
