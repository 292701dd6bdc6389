package folding

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A word is the text that has been read since the last place where the line could fold.
type word struct {
	parser     ecma48.Parser
	held       []byte // blanks, and then the word so far
	blanks     int    // bytes
	blankCells int
	cells      int
	partial    int  // bytes at the end of held, of an unfinished character
	hasGone    bool // the word's start has gone out, so its rest follows at once
	number     uint32
	cluster    Cluster // the last one of the word
	unplaced   int     // cells of a character that starts a new word, and waits until the last word has gone out
	overhang   int     // columns of the blanks that are dropped since they would pass the width
	afterCR    bool    // those blanks are followed by a CR, which is held until it is known to end the line

	droppedCells int // so far past the head is the sender, on a truncated line
	droppedAt    int // the head's column then
}

// keepOverhang restores the blanks that were dropped past the width, if a bare CR follows them. Line editors and shells
// use that pattern to make the terminal wrap.
func (w *word) keepOverhang() {
	if w.afterCR {
		w.held = slices.Insert(w.held, w.blanks, bytes.Repeat([]byte{' '}, w.overhang)...)
	}
}

func (w *word) dropHeld() {
	w.held = w.held[:0]
	w.blanks = 0
	w.blankCells = 0
	w.cells = 0
	w.partial = 0
	w.overhang = 0
	w.afterCR = false
}

func (f *Folder) withoutParity(b byte) byte {
	if f.output.StripHighBit {
		return b & ascii.DEL
	}
	return b
}

// staysInWord reports whether a sequence that has just ended is known to leave the head and the screen's mode alone.
func staysInWord(final byte, op ecma48.Op) bool {
	return final == 'm' || final == '\\' && !op.CSI || op.Kind == ecma48.EraseInRow || op.Kind == ecma48.Designate
}

func (f *Folder) addByte(raw byte, line *Line, r *Result) {
	b, place := f.withoutParity(raw), ecma48.Outside
	if f.output.Escapes == policy.TrackEscapes || f.output.Escapes == policy.StripEscapes {
		place = f.parser.Feed(b)
	}
	f.held = append(f.held, raw)
	switch {
	case line.AsTerminal:
		f.release(b > ' ' && !place.InSequence())
	case f.output.Escapes == policy.TrackEscapes &&
		(place == ecma48.Embedded || place == ecma48.Final && !staysInWord(b, f.parser.Op())):
		f.release(f.hasGone || f.cells > 0)
	case place.InSequence():
		f.addZeroWidth()
	case b == ascii.CR && f.overhang > 0 && !line.RepairsCR:
		f.afterCR = true
		f.addZeroWidth()
	case b >= ascii.LF && b <= ascii.CR:
		f.release(false)
	case b == ascii.BS:
		f.addBackspace()
	case f.output.Fold == policy.FoldWords && (b == ' ' || b == ascii.HT):
		f.addBlank(b, line)
	case b == ascii.HT:
		f.truncateTab(line, r)
	case b < ' ' || b == ascii.DEL:
		f.addZeroWidth()
	case b < utf8.RuneSelf || f.output.EightBit:
		f.addChar(1, 1, line, r)
	default:
		f.partial++
		if char := f.held[len(f.held)-f.partial:]; utf8.FullRune(char) {
			f.addChar(len(char), cellsOf(char), line, r)
		}
	}
}

func cellsOf(char []byte) int {
	if r, size := utf8.DecodeRune(char); size > 1 {
		return scan.CellsOf(r)
	}
	return 1
}

// addZeroWidth keeps what takes no room with its word.
func (f *Folder) addZeroWidth() {
	if len(f.held) == 1 && f.blankCells == 0 ||
		len(f.held) > maxHidden+f.blanks+utf8.UTFMax*f.cells {
		f.release(f.hasGone || f.cells > 0)
	}
}

func (f *Folder) addBackspace() {
	switch {
	case f.droppedCells > 0:
		f.droppedCells--
		f.dropHeld()
	case f.cells > 0: // an overstrike
		f.cells--
		f.addZeroWidth()
	default:
		f.release(true)
	}
}

// addBlank ends a word. A blank that would pass the width is dropped.
func (f *Folder) addBlank(b byte, line *Line) {
	raw := f.held[len(f.held)-1]
	f.held = f.held[:len(f.held)-1]
	column := line.Column + f.blankCells + f.cells
	if len(f.held) > f.blanks {
		f.release(false)
	}
	f.hasGone = false
	f.cluster = f.cluster[:0]
	if cells := line.blankWidth(b, column); column <= line.Width && f.blanks <= line.Width {
		f.held = append(f.held, raw)
		f.blanks++
		f.blankCells += min(cells, line.Width+1-column)
	} else {
		f.blankCells = max(1, f.blankCells)
		f.overhang = min(f.overhang+min(cells, 1), line.Width)
	}
}

// addChar handles the printing character at the end of the held text.
func (f *Folder) addChar(size, cells int, line *Line, r *Result) {
	char := f.held[len(f.held)-size:]
	f.partial = 0
	switch {
	case f.output.Fold == policy.Truncate:
		f.truncate(line.Last.RoomFor(char, cells), cells, line, r)
	case cells == 0:
		f.cluster.Add(char)
		f.addZeroWidth()
	case f.cluster.allowsFoldBefore(char):
		// The character starts a word. Where that goes can be decided only once the last word has moved the head.
		f.held = f.held[:len(f.held)-size]
		f.release(false)
		f.held = append(f.held, char...)
		f.unplaced = cells
	default:
		f.cluster.Add(char)
		f.addToWord(cells, line, r)
	}
}

func (f *Folder) placeChar(line *Line, r *Result) {
	cells := f.unplaced
	f.unplaced = 0
	f.cluster.Add(f.held)
	f.addToWord(cells, line, r)
}

func (f *Folder) addToWord(cells int, line *Line, r *Result) {
	f.overhang = 0
	switch {
	case f.hasGone, line.Column == 1 && f.blanks == 0:
		f.release(true)
	case f.blankCells+f.cells+cells > line.room():
		if line.Column > 1 {
			r.FoldFor = min(f.cells+cells, 2)
		}
		f.held = f.held[:copy(f.held, f.held[f.blanks:])]
		f.release(true)
	default:
		f.cells += cells
	}
}

// truncate handles a character under fold: truncate, given the room that it needs and the cells by which it moves the
// head.
func (f *Folder) truncate(room, cells int, line *Line, r *Result) {
	if f.droppedCells == 0 && (room == 0 || line.Column == 1 || room <= line.room()) {
		f.release(false)
		return
	}
	if f.droppedCells == 0 {
		r.Truncated++
	}
	f.droppedCells += cells
	f.droppedAt = line.Column
	f.dropHeld()
}

// truncateTab counts what a tab would go past the width. The head stops there.
func (f *Folder) truncateTab(line *Line, r *Result) {
	cells := line.blankWidth(ascii.HT, line.Column+f.droppedCells)
	if f.droppedCells > 0 || line.room() == 0 {
		f.truncate(cells, cells, line, r)
		return
	}
	if cells > line.room() {
		f.droppedCells = cells - line.room()
		f.droppedAt = line.Width + 1
		r.Truncated++
	}
	f.release(false)
}
