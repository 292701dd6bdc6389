package format

import (
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// A partialChar is the start of a UTF-8 character. Its first bytes may have been sent already.
type partialChar struct {
	bytes        [utf8.UTFMax]byte
	length, sent uint8
}

// The width must not depend on the locale of the machine that the proxy runs on.
var narrow = runewidth.Condition{StrictEmojiNeutral: true}

func cellsOf(r rune) int {
	const softHyphen = 0xad // terminals print it
	switch {
	case r == softHyphen, r >= 0xa0 && r < 0x300, r >= 0x2500 && r < 0x25a0: // and, to spare a search, Latin letters and line drawing
		return 1
	case r >= 0x4e00 && r < 0xa000:
		return 2
	case r >= 0x1160 && r <= 0x11ff, r >= 0xd7b0 && r <= 0xd7ff: // Hangul vowels and finals join the syllable before them
		return 0
	}
	return narrow.RuneWidth(r)
}

func startsChar(b byte) bool { return b >= 0xc2 && b <= 0xf4 }

// mostCells returns the room that the bytes so far can need, valid or not.
func (c *partialChar) mostCells() int {
	const firstWideLead = 0xe1
	if c.bytes[0] >= firstWideLead {
		return max(2, int(c.length))
	}
	return int(c.length)
}

func (p *printer) continueChar(b byte) {
	c := &p.char
	c.bytes[c.length] = b
	text := c.bytes[:c.length+1]
	if !utf8.FullRune(text) {
		c.length++
		if c.sent == c.length-1 && !p.lacksRoom(c.mostCells()) {
			c.sent++
			p.push(send(b))
		}
		return
	}
	r, size := utf8.DecodeRune(text)
	if size < len(text) {
		p.push(task{phase: phaseLayout, b: b})
		p.abandonChar()
		return
	}
	cells := cellsOf(r)
	p.push(task{phase: phaseSend, b: b, cells: uint8(cells)})
	p.sendHeld(cells)
	*c = partialChar{}
}

// sendHeld sends the bytes that are held, after a fold if none has gone yet and the character needs one.
func (p *printer) sendHeld(cells int) {
	c := &p.char
	for i := c.length; i > c.sent; i-- {
		p.push(send(c.bytes[i-1]))
	}
	if c.sent == 0 {
		p.foldUnlessRoom(cells)
	}
	c.sent = c.length
}

// abandonChar counts each byte of an unfinished character as one cell.
func (p *printer) abandonChar() {
	c := &p.char
	for i := c.length; i > c.sent; i-- {
		p.push(task{phase: phasePrint, b: c.bytes[i-1], cells: 1})
	}
	for range c.sent {
		p.head.advance(1, &p.rules)
	}
	*c = partialChar{}
}
