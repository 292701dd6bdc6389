package transfer

import "strings"

const (
	zCancels      = 5
	zHexDigits    = 14 // the frame type, four bytes of flags and the CRC
	zFinish       = 8  // ZFIN
	zLastType     = 19
	withoutParity = 0x7f
	// What may follow the closing header, in order: CR, Telnet's NUL, LF, XON, and "over and out".
	zGoodbyeBytes = "\r\x00\n\x11OO"
)

type zmodem struct {
	seen      uint8 // digits of a header, or bytes of the goodbye
	frameType uint8
	confirmed bool // a plausible header has been seen, so this is no false alarm
}

// startsZModem reports whether b completes the lead-in of a header, and if so enters the header.
func (s *Scanner) startsZModem(b byte) bool {
	if s.recent[1] != '*' || s.recent[2] != can || b < 'A' || b > 'C' || s.state == xGap && s.x.lastKept {
		return false
	}
	s.z = zmodem{confirmed: s.state == zStream}
	s.state = zBinaryHeader
	if b == 'B' {
		s.state = zHexHeader
	}
	return true
}

func (s *Scanner) feedZModem(b byte) bool {
	z := &s.z
	switch s.state {
	case zBinaryHeader:
		return s.leaveHeader(b <= zLastType || b == can)
	case zHexHeader:
		digit := strings.IndexByte("0123456789abcdef", b&withoutParity)
		if digit < 0 {
			return s.leaveHeader(z.seen >= 2)
		}
		z.seen++
		if z.seen <= 2 {
			z.frameType = z.frameType<<4 | uint8(digit)
		}
		if z.seen == zHexDigits && z.frameType == zFinish {
			s.state = zGoodbye
			z.seen = 0
		} else if z.seen == zHexDigits {
			s.state = zStream
		}
	case zGoodbye:
		skipped := strings.IndexByte(zGoodbyeBytes[z.seen:], b&withoutParity)
		z.seen += uint8(skipped + 1)
		if skipped < 0 || int(z.seen) == len(zGoodbyeBytes) {
			s.state = idle
		}
		return skipped >= 0
	default:
		s.startsZModem(b)
	}
	return true
}

func (s *Scanner) leaveHeader(plausible bool) (inTransfer bool) {
	s.state = idle
	if plausible || s.z.confirmed {
		s.state = zStream
	}
	return s.state == zStream
}
