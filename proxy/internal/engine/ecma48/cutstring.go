package ecma48

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// So much of a string that was none is kept.
const maxCutText = 1024

// A CutString buffers the text of a control string until its terminator proves that it is one, since a stray ESC could
// have started it by accident. The zero value is ready.
type CutString struct {
	text      []byte
	isCommand bool // an OSC with a number is a string however it ends
	afterESC  bool
}

// Watch must be called before each byte is fed to a parser that is not idle. If a line end or another sequence
// interrupts a control string, Watch resets the parser, and returns the text that must be processed again before b.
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
	// A formatter must output a byte 255 in the same call that gave it the byte, so one is never buffered.
	if !c.afterESC && !c.isCommand && len(c.text) < maxCutText && b != 0xff {
		c.text = append(c.text, b)
	}
}
