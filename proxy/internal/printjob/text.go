package printjob

import (
	"strings"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// textWindow is how much of a start must look like text.
const textWindow = 512

type sequenceState uint8

const (
	outside sequenceState = iota
	afterEscape
	inParameters
	afterDesignator
	afterOSC
	inOSC
)

// A textCheck accepts characters, the usual controls and their padding, and the sequences that a program writes to a
// terminal. It is stricter than a terminal's parser, which must take any sequence.
type textCheck struct {
	state      sequenceState
	isNotText  bool
	last       byte
	afterChar  bool // the last byte was a printing character, which is never padded
	lineHasAny bool // printing character
	hasAny     bool
	hasLine    bool // a whole one, with something on it
	inSequence int  // bytes since the last one that was outside any sequence
}

func (c *textCheck) readByte(b byte) {
	c.inSequence++
	afterChar := c.afterChar
	c.afterChar = false
	defer func() { c.last = b }()
	switch state := c.state; {
	case b == ascii.ESC && (state == outside || state == inOSC):
		c.state = afterEscape
	case state != outside:
		c.isNotText = c.isNotText || !c.readInSequence(b)
	case b == 0xff && c.last == 0xff: // no language doubles that letter, and a blank page of a fax is made of it
		c.isNotText = true
	case b >= ' ' && b != ascii.DEL:
		c.inSequence = 0
		c.afterChar = true
		c.lineHasAny = c.lineHasAny || b != ' '
		c.hasAny = c.hasAny || c.lineHasAny
	default:
		c.inSequence = 0
		isUsual := b >= ascii.BEL && b <= ascii.SI || b == ascii.SUB || b == ascii.DEL || b == ascii.NUL && !afterChar
		c.isNotText = c.isNotText || !isUsual
		if b >= ascii.LF && b <= ascii.CR {
			c.hasLine = c.hasLine || c.lineHasAny
			c.lineHasAny = false
		}
	}
}

func (c *textCheck) readInSequence(b byte) (isKnown bool) {
	among := func(set string) bool { return strings.IndexByte(set, b) >= 0 }
	state := c.state
	c.state = outside
	switch {
	case state == afterEscape && b == '[', state == inParameters && among("0123456789;:?"):
		c.state = inParameters
	case state == afterEscape && b == ']':
		c.state = afterOSC
	case state == afterEscape && among("()"):
		c.state = afterDesignator
	case state == afterEscape:
		// What looks like the start of a control string in the middle of words is an ESC that the document merely
		// contains.
		return among(`=>78Mc\`) || among("XP^_") && c.lineHasAny
	case state == inParameters:
		return among("mKJHfABCDEFGd@PXLMrsunthl")
	case state == afterDesignator:
		return among("0AB")
	case state == afterOSC && b >= '0' && b <= '9', state == inOSC && b >= ' ':
		c.state = inOSC
	default:
		return state == inOSC && b == ascii.BEL
	}
	return true
}
