package printer

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A partialChar is the start of a UTF-8 character. Its first bytes may have been sent already.
type partialChar struct {
	bytes        [utf8.UTFMax]byte
	length, sent uint8
}

// maxWidth returns the most columns that this partial character can take, whether or not it proves valid.
func (c *partialChar) maxWidth() int {
	const firstWideLead = 0xe1
	if c.bytes[0] >= firstWideLead {
		return max(2, int(c.length))
	}
	return int(c.length)
}

func (p *Printer) continueChar(b byte) {
	c := &p.char
	c.bytes[c.length] = b
	text := c.bytes[:c.length+1]
	if !utf8.FullRune(text) {
		c.length++
		if c.sent == c.length-1 && !p.lacksRoom(c.maxWidth()) {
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
	cells := scan.CellsOf(r)
	p.push(task{phase: phaseSend, b: b, cells: uint8(cells)})
	room := cells
	if p.rules.foldAt > 0 {
		room = p.cluster.RoomFor(text, cells)
		p.cluster.Add(text)
	}
	p.sendHeld(room)
	*c = partialChar{}
}

// sendHeld sends the bytes that are held, after a fold if none has gone yet and the character needs one.
func (p *Printer) sendHeld(cells int) {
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
func (p *Printer) abandonChar() {
	c := &p.char
	if c.length > 0 {
		p.cluster.Restart()
	}
	for i := c.length; i > c.sent; i-- {
		p.push(task{phase: phasePrint, b: c.bytes[i-1], cells: 1})
	}
	for range c.sent {
		p.head.advance(1, &p.rules)
	}
	*c = partialChar{}
}

// HoldsPart reports whether part of a character waits for the rest, on whose width a fold depends.
func (p *Printer) HoldsPart() bool { return p.char.sent < p.char.length }

// ReleasePart makes that part pending.
func (p *Printer) ReleasePart() {
	if p.HoldsPart() {
		p.sendHeld(p.char.maxWidth())
	}
}
