package printer

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// So many bytes that take no room may be held with a word.
const maxHidden = 1024

// A byte costs less here than in the phases.
const bytesPerFoldWork = 4

// A word is the state for fold: words and fold: truncate. Both run only while no output is pending, so their input
// starts at the print head. The text that they release either fits, or is then folded by characters.
type word struct {
	parser     ecma48.Parser
	held       []byte // blanks, and then the word so far
	blanks     int    // bytes
	blankCells int
	cells      int
	partial    int  // bytes at the end of held, of an unfinished character
	hasGone    bool // the word's start has gone out, so its rest follows at once
	number     uint32
	cluster    cluster // the last one of the word
	unplaced   int     // cells of a character that starts a new word, and waits until the last word has gone out
	overhang   int     // columns of the blanks that are dropped since they would pass the width
	afterCR    bool    // those blanks are followed by a CR, which is held until it is known to end the line

	droppedCells int // so far past the head is the sender, on a truncated line
	droppedAt    int // the head's column then
}

// HoldsWord reports whether a word waits for its end. The number changes whenever one has gone out.
func (p *Printer) HoldsWord() (number uint32, holds bool) {
	if p.ahead == nil {
		return 0, false
	}
	return p.ahead.word.number, len(p.ahead.word.held) > 0
}

// ReleaseWord makes that word pending.
func (p *Printer) ReleaseWord() {
	if _, holds := p.HoldsWord(); holds {
		w := &p.ahead.word
		w.keepOverhang()
		p.clearWord(w.hasGone || w.cells+w.partial > 0)
	}
}

func (p *Printer) clearWord(goesOn bool) {
	w := &p.ahead.word
	p.ahead.cleared = append(p.ahead.cleared, w.held...)
	w.dropHeld()
	w.hasGone = goesOn
	w.number++
	if !goesOn {
		w.cluster = w.cluster[:0]
	}
}

func (w *word) isEmpty() bool { return len(w.held) == 0 && w.overhang == 0 }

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

func (p *Printer) room() int { return max(0, p.rules.foldAt+1-p.head.column) }

// fold takes input until something has been cleared.
func (p *Printer) fold(src []byte) (used int) {
	w := &p.ahead.word
	if p.head.column != w.droppedAt {
		w.droppedCells = 0
	}
	switch {
	// The start of this character has been released already.
	case p.char.length > 0 && len(w.held) == 0 && continues(p.char.bytes[:p.char.length], src[0]):
		p.ahead.cleared = append(p.ahead.cleared, src[0])
		return 1
	case p.char.length > 0:
		p.abandonChar()
		return 0
	case !w.isEmpty() || !w.parser.Idle() || p.foldsAsTerminal() || p.Reference:
	case w.droppedCells > 0:
		used = plainSize(src, len(src))
		w.droppedCells += used
		p.Work += uint64(used) / scan.BytesPerWork
	default:
		used = p.clearPlain(src)
	}
	for ; used < len(src) && len(p.ahead.cleared) == 0 && w.unplaced == 0; used++ {
		if used%bytesPerFoldWork == 0 {
			p.Work++
		}
		if w.partial > 0 && !continues(w.held[len(w.held)-w.partial:], src[used]) {
			p.addChar(w.partial, w.partial)
			return used
		}
		if b := p.withoutParity(src[used]); w.afterCR && b != ascii.CR && !ascii.CompletesCR(b) {
			w.keepOverhang()
			p.clearWord(false)
			return used
		}
		p.foldByte(src[used])
	}
	return used
}

func continues(partial []byte, b byte) bool {
	var buffer [utf8.UTFMax]byte
	char := append(append(buffer[:0], partial...), b)
	_, size := utf8.DecodeRune(char)
	return !utf8.FullRune(char) || size == len(char)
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

// clearPlain is the fast path. It releases the words that are known to fit, and any line end after them.
func (p *Printer) clearPlain(src []byte) (size int) {
	w, room, goesOn := &p.ahead.word, p.room(), false
	size = plainSize(src, room+1)
	switch rest := src[size:]; {
	case size <= room && bytes.HasPrefix(rest, []byte("\r\n")):
		size += 2
	case size <= room && bytes.HasPrefix(rest, []byte("\n")):
		size++
	case p.output.Fold == policy.Truncate:
		size = min(size, room)
	default:
		size = min(size, room+1)
		lastBlank := bytes.LastIndexByte(src[:size], ' ')
		// The rest of a word that has begun to go out needs no decision, however long it is.
		if goesOn = lastBlank < 0 && w.hasGone && len(w.cluster) == 1; !goesOn {
			size = len(bytes.TrimRight(src[:max(0, lastBlank)], " "))
		}
	}
	if size > 0 {
		p.ahead.cleared = append(p.ahead.cleared, src[:size]...)
		w.cluster.add(src[size-1 : size])
		p.clearWord(goesOn)
	}
	return size
}

func (p *Printer) withoutParity(b byte) byte {
	if p.output.StripHighBit {
		return b & ascii.DEL
	}
	return b
}

// staysInWord reports whether a sequence that has just ended is known to leave the head and the screen's mode alone.
func staysInWord(final byte, op ecma48.Op) bool {
	return final == 'm' || final == '\\' && !op.CSI || op.Kind == ecma48.EraseInRow || op.Kind == ecma48.Designate
}

func (p *Printer) foldByte(raw byte) {
	w, b, place := &p.ahead.word, p.withoutParity(raw), ecma48.Outside
	if p.output.Escapes == policy.TrackEscapes || p.output.Escapes == policy.StripEscapes {
		place = w.parser.Feed(b)
	}
	w.held = append(w.held, raw)
	switch {
	case p.foldsAsTerminal():
		p.clearWord(b > ' ' && !place.InSequence())
	case p.tracks() && (place == ecma48.Embedded || place == ecma48.Final && !staysInWord(b, w.parser.Op())):
		p.clearWord(w.hasGone || w.cells > 0)
	case place.InSequence():
		p.addZeroWidth()
	case b == ascii.CR && w.overhang > 0 && !p.rules.repairCR:
		w.afterCR = true
		p.addZeroWidth()
	case b >= ascii.LF && b <= ascii.CR:
		p.clearWord(false)
	case b == ascii.BS:
		p.addBackspace()
	case p.output.Fold == policy.FoldWords && (b == ' ' || b == ascii.HT):
		p.addBlank(b)
	case b == ascii.HT:
		p.truncateTab()
	case b < ' ' || b == ascii.DEL:
		p.addZeroWidth()
	case b < utf8.RuneSelf || p.output.EightBit:
		p.addChar(1, 1)
	default:
		w.partial++
		if char := w.held[len(w.held)-w.partial:]; utf8.FullRune(char) {
			p.addChar(len(char), cellsOf(char))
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
func (p *Printer) addZeroWidth() {
	if w := &p.ahead.word; len(w.held) == 1 && w.blankCells == 0 ||
		len(w.held) > maxHidden+w.blanks+utf8.UTFMax*w.cells {
		p.clearWord(w.hasGone || w.cells > 0)
	}
}

func (p *Printer) addBackspace() {
	switch w := &p.ahead.word; {
	case w.droppedCells > 0:
		w.droppedCells--
		w.dropHeld()
	case w.cells > 0: // an overstrike
		w.cells--
		p.addZeroWidth()
	default:
		p.clearWord(true)
	}
}

// addBlank ends a word. A blank that would pass the width is dropped.
func (p *Printer) addBlank(b byte) {
	w, raw := &p.ahead.word, p.ahead.word.held[len(p.ahead.word.held)-1]
	w.held = w.held[:len(w.held)-1]
	column := p.head.column + w.blankCells + w.cells
	if len(w.held) > w.blanks {
		p.clearWord(false)
	}
	w.hasGone = false
	w.cluster = w.cluster[:0]
	if cells := p.blankWidth(b, column); column <= p.rules.foldAt && w.blanks <= p.rules.foldAt {
		w.held = append(w.held, raw)
		w.blanks++
		w.blankCells += min(cells, p.rules.foldAt+1-column)
	} else {
		w.blankCells = max(1, w.blankCells)
		w.overhang = min(w.overhang+min(cells, 1), p.rules.foldAt)
	}
}

func (p *Printer) blankWidth(b byte, column int) int {
	switch kind := p.rules.effect(ascii.HT); {
	case b == ' ' || kind == codec.Space:
		return 1
	case kind == codec.Discard:
		return 0
	}
	return max(1, p.head.stops(&p.rules).After(column)-column)
}

// addChar handles the printing character at the end of the held text.
func (p *Printer) addChar(size, cells int) {
	w := &p.ahead.word
	char := w.held[len(w.held)-size:]
	w.partial = 0
	switch {
	case p.output.Fold == policy.Truncate:
		p.truncate(p.cluster.roomFor(char, cells), cells)
	case cells == 0:
		w.cluster.add(char)
		p.addZeroWidth()
	case w.cluster.allowsFoldBefore(char):
		// The character starts a word. Where that goes can be decided only once the last word has moved the head.
		w.held = w.held[:len(w.held)-size]
		p.clearWord(false)
		w.held = append(w.held, char...)
		w.unplaced = cells
	default:
		w.cluster.add(char)
		p.addToWord(cells)
	}
}

func (p *Printer) placeChar() {
	w := &p.ahead.word
	cells := w.unplaced
	w.unplaced = 0
	w.cluster.add(w.held)
	p.addToWord(cells)
}

func (p *Printer) addToWord(cells int) {
	w := &p.ahead.word
	w.overhang = 0
	switch {
	case w.hasGone, p.head.column == 1 && w.blanks == 0, p.rules.foldAt == 0:
		p.clearWord(true)
	case w.blankCells+w.cells+cells > p.room():
		if p.head.column > 1 {
			p.pushFold(min(w.cells+cells, 2))
		}
		w.held = w.held[:copy(w.held, w.held[w.blanks:])]
		p.clearWord(true)
	default:
		w.cells += cells
	}
}

// truncate handles a character under fold: truncate, given the room that it needs and the cells by which it moves the
// head.
func (p *Printer) truncate(room, cells int) {
	w := &p.ahead.word
	if w.droppedCells == 0 && !p.lacksRoom(room) {
		p.clearWord(false)
		return
	}
	if w.droppedCells == 0 {
		p.count(codec.NAOL)
	}
	w.droppedCells += cells
	w.droppedAt = p.head.column
	w.dropHeld()
}

// truncateTab counts what a tab would go past the width. The head stops there.
func (p *Printer) truncateTab() {
	w := &p.ahead.word
	cells := p.blankWidth(ascii.HT, p.head.column+w.droppedCells)
	if w.droppedCells > 0 || p.room() == 0 {
		p.truncate(cells, cells)
		return
	}
	if cells > p.room() {
		w.droppedCells = cells - p.room()
		w.droppedAt = p.rules.foldAt + 1
		p.count(codec.NAOL)
	}
	p.clearWord(false)
}
