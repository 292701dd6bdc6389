// Package ecma48 turns bytes into the operations of ECMA-48 and its DEC kin. It knows no cursor
// and no policy, and it alone knows what a sequence's last byte means.
package ecma48

import (
	"math"
	"strings"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

type escapeState uint8

const (
	ground        escapeState = iota
	afterEscape               // ESC and any intermediate bytes
	controlParams             // after CSI
	commandString             // after OSC, which BEL also ends
	controlString             // after DCS, SOS, PM or APC
	commandStart              // right after OSC
	palette                   // in the digits of the Linux console's OSC P
	operands                  // after ESC O or ESC Y
)

// A Place says how a byte relates to an escape sequence.
type Place uint8

// The places.
const (
	Outside  Place = iota
	Embedded       // a control character within a sequence, which terminals obey at once
	Inside
	Final // the last byte of a sequence that may move the cursor
)

// InSequence reports whether the byte is a sequence's own.
func (p Place) InSequence() bool { return p >= Inside }

const maxParams = 8

// A Parser finds ECMA-48 sequences in 7-bit form, one byte at a time. The zero value is ready.
type Parser struct {
	// These make the bytes after ESC O (a function key) and ESC Y (a VT52's address) part of the sequence.
	TakesKeys, TakesAddress bool

	state        escapeState
	csi          bool // the sequence began with CSI
	private      byte // the first parameter byte, if it is one of <=>?
	intermediate byte // the last intermediate byte, or the colon of a sub-parameter
	last         byte // the final one, or the one before the operands
	current      uint8
	params       [maxParams + 1]uint16 // the last one takes the overflow
}

// Idle reports whether no sequence has begun.
func (p *Parser) Idle() bool { return p.state == ground }

// InString reports whether a control string is open. The ESC of its terminator starts a sequence of its own.
func (p *Parser) InString() bool { return p.state == commandString || p.state == controlString }

// Cancel forgets a sequence that has begun.
func (p *Parser) Cancel() { p.state = ground }

// InKey reports whether the sequence so far is of a kind that a function key sends.
func (p *Parser) InKey() bool { return p.csi || p.last == 'O' }

// Feed advances by one byte, and returns where that byte stands in a sequence.
func (p *Parser) Feed(b byte) Place {
	switch {
	case b == ascii.ESC:
		*p = Parser{TakesKeys: p.TakesKeys, TakesAddress: p.TakesAddress, state: afterEscape}
		return Inside
	case p.state == ground:
		return Outside
	case b == ascii.CAN || b == ascii.SUB:
		p.state = ground
		return Outside
	case p.state == commandString || p.state == controlString:
		return p.feedString(b)
	case p.state == commandStart || p.state == palette:
		return p.feedPalette(b)
	case p.state == operands:
		return p.feedOperand(b)
	case b > ascii.DEL:
		p.state = ground
		return Outside
	case b < ' ':
		return Embedded
	case b == ascii.DEL:
		return Inside
	case b < '0':
		p.intermediate = b
		return Inside
	case p.state == controlParams && b < '@':
		p.feedParam(b)
		return Inside
	case p.state == afterEscape && p.intermediate == 0 && p.introduces(b):
		return Inside
	}
	p.state, p.last = ground, b
	return Final
}

func (p *Parser) feedOperand(b byte) Place {
	p.state = ground
	if b < ' ' || b >= ascii.DEL {
		return Outside
	}
	p.params[p.current] = uint16(b-' ') + 1
	p.current++
	if p.last == 'Y' && p.current < 2 {
		p.state = operands
		return Inside
	}
	return Final
}

// feedString also ends a string at CR or LF, so that a stray ESC cannot stop formatting for good.
func (p *Parser) feedString(b byte) Place {
	switch {
	case b == ascii.CR || b == ascii.LF:
		p.state = ground
		return Outside
	case b == ascii.BEL && p.state == commandString:
		p.state = ground
	}
	return Inside
}

// feedPalette parses the two commands of the Linux console that have no terminator: OSC R, and OSC P with seven hex
// digits.
func (p *Parser) feedPalette(b byte) Place {
	const digits = 7
	switch {
	case p.state == commandStart && b == 'R':
		p.state = ground
	case p.state == commandStart && b == 'P':
		p.state = palette
	case p.state == palette && strings.IndexByte("0123456789abcdefABCDEF", b) >= 0:
		p.current++
		if p.current == digits {
			p.state = ground
		}
	default:
		p.state = commandString
		return p.feedString(b)
	}
	return Inside
}

func (p *Parser) introduces(b byte) bool {
	switch b {
	case '[':
		p.state, p.csi = controlParams, true
	case ']':
		p.state = commandStart
	case 'P', 'X', '^', '_':
		p.state = controlString
	}
	if b == 'O' && p.TakesKeys || b == 'Y' && p.TakesAddress {
		p.state, p.last = operands, b
	}
	return p.state != afterEscape
}

func (p *Parser) feedParam(b byte) {
	switch {
	case b <= '9':
		param := &p.params[p.current]
		*param = uint16(min(int(*param)*10+int(b-'0'), math.MaxUint16))
	case b == ';':
		p.current = min(p.current+1, maxParams)
	case b == ':':
		p.intermediate = b
	default:
		p.private = b
	}
}
