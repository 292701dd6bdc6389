package ecma48

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// So much of a string that was none is kept.
const maxCutText = 1024

// A CutString keeps the text of a control string until it is known to be one. A stray ESC may have begun it. The zero value is ready.
type CutString struct {
	text      []byte
	isCommand bool // an OSC with a number is a string however it ends
	afterESC  bool
}

// Watch comes before each byte is fed to a parser that is not idle. If a line end or another sequence cuts a string
// short, it makes the parser idle, and returns what must be taken anew before b.
func (c *CutString) Watch(p *Parser, b byte) (again []byte) {
	inString := p.InString() || p.state == commandStart || p.state == palette
	switch {
	case c.afterESC && b != '\\' && b != ascii.ESC && len(c.text) > 0: // tmux doubles an ESC in its strings
		again = append(bytes.Clone(c.text), ascii.ESC)
	case !inString:
	case b == ascii.CR || b == ascii.LF:
		again = append(again, c.text...)
	default:
		c.add(p, b)
		return nil
	}
	*c = CutString{text: c.text[:0]}
	if again != nil {
		p.Cancel()
	}
	return again
}

func (c *CutString) add(p *Parser, b byte) {
	c.isCommand = c.isCommand || p.state == commandStart && b >= '0' && b <= '9'
	c.afterESC = b == ascii.ESC
	// A byte 255 must leave a formatter in the call that brought it.
	if !c.afterESC && !c.isCommand && len(c.text) < maxCutText && b != 0xff {
		c.text = append(c.text, b)
	}
}
