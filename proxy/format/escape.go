package format

import (
	"math"
	"slices"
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
)

// A place says how a byte relates to an escape sequence.
type place uint8

const (
	outside  place = iota
	embedded       // a control character within a sequence, which terminals obey at once
	inside
	final // the last byte of a sequence that may move the cursor
)

func (p place) inSequence() bool { return p >= inside }

const maxParams = 8

// An escapeParser finds ECMA-48 sequences in 7-bit form, one byte at a time.
type escapeParser struct {
	state        escapeState
	csi          bool // the sequence began with CSI
	private      byte // the first parameter byte, if it is one of <=>?
	intermediate byte // the last intermediate byte, or the colon of a sub-parameter
	current      uint8
	params       [maxParams + 1]uint16 // the last one takes the overflow
}

func (p *escapeParser) feed(b byte) place {
	switch {
	case b == esc:
		*p = escapeParser{state: afterEscape}
		return inside
	case p.state == ground:
		return outside
	case b == can || b == sub:
		p.state = ground
		return outside
	case p.state == commandString || p.state == controlString:
		return p.feedString(b)
	case p.state == commandStart || p.state == palette:
		return p.feedPalette(b)
	case b > del:
		p.state = ground
		return outside
	case b < ' ':
		return embedded
	case b == del:
		return inside
	case b < '0':
		p.intermediate = b
		return inside
	case p.state == controlParams && b < '@':
		p.feedParam(b)
		return inside
	case p.state == afterEscape && p.intermediate == 0 && p.introduces(b):
		return inside
	}
	p.state = ground
	return final
}

// feedString also ends a string at CR or LF, so that a stray ESC cannot stop formatting for good.
func (p *escapeParser) feedString(b byte) place {
	switch {
	case b == cr || b == lf:
		p.state = ground
		return outside
	case b == bel && p.state == commandString:
		p.state = ground
	}
	return inside
}

// feedPalette takes the two commands of the Linux console that have no terminator: OSC R, and OSC P with seven hex digits.
func (p *escapeParser) feedPalette(b byte) place {
	const digits = 7
	switch {
	case p.state == commandStart && b == 'R':
		p.state = ground
	case p.state == commandStart && b == 'P':
		p.state = palette
	case p.state == palette && oneOf("0123456789abcdefABCDEF", b):
		p.current++
		if p.current == digits {
			p.state = ground
		}
	default:
		p.state = commandString
		return p.feedString(b)
	}
	return inside
}

func (p *escapeParser) introduces(b byte) bool {
	switch b {
	case '[':
		p.state, p.csi = controlParams, true
	case ']':
		p.state = commandStart
	case 'P', 'X', '^', '_':
		p.state = controlString
	}
	return p.state != afterEscape
}

func (p *escapeParser) feedParam(b byte) {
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

// switchesScreen reports whether the sequence that ends in last turns the alternate screen on or off.
func (p *escapeParser) switchesScreen(last byte) (on, switches bool) {
	if !p.csi {
		return false, last == 'c'
	}
	isScreen := func(mode uint16) bool { return mode == 47 || mode == 1047 || mode == 1049 }
	return last == 'h', p.private == '?' && (last == 'h' || last == 'l') && slices.ContainsFunc(p.params[:maxParams], isScreen)
}

// count returns a parameter for which 0 and none both mean 1.
func (p *escapeParser) count(index int) int { return max(1, int(p.params[index])) }
