package transfer

import "slices"

const (
	xCancels = 2
	// After this much text between blocks, the transfer is taken to be over.
	xMaxText = 1024
)

// A block's length is not certain: its check is one byte or two, and a Telnet
// server outside BINARY adds a NUL after each CR. So a block is the bytes that it
// must have, and then a gap in which a few more may still belong to it.
type xmodem struct {
	left     uint16 // bytes that are certainly part of this block
	slack    uint16 // bytes after those that may be
	text     uint16 // bytes since the block that were not
	number   byte
	lastKept bool // the previous byte was taken as part of the transfer
}

func (x *xmodem) isStuffing(b, previous byte) bool {
	return b == 0 && previous == '\r' && x.lastKept
}

// startsBlock reports whether b completes a block header, and if so enters the block.
func (s *Scanner) startsBlock(b byte) bool {
	start, number := s.recent[1], s.recent[2]
	if start != soh && start != stx || b != ^number {
		return false
	}
	size := uint16(128)
	if start == stx {
		size = 1024
	}
	s.state = xBlock
	s.x = xmodem{left: size + 1, slack: 1, number: number, lastKept: true}
	return true
}

func (s *Scanner) feedBlock(b byte) bool {
	if s.x.isStuffing(b, s.recent[2]) {
		s.x.slack++
	}
	s.x.left--
	if s.x.left == 0 {
		s.state = xGap
	}
	return true
}

func (s *Scanner) feedGap(b byte) bool {
	x := &s.x
	if number := s.recent[2]; (number <= 1 || number-x.number <= 1) && s.startsBlock(b) {
		return true
	}
	x.lastKept = true
	switch {
	case b == soh || b == stx:
		x.slack = max(x.slack, 3) - 1 // a block number and its complement may follow
	case x.slack > 0:
		x.slack--
	case b == eot:
		s.state = idle
		s.afterEOT = true
	default:
		x.lastKept = false
		x.text++
		if x.text == xMaxText {
			s.state = idle
		}
	}
	return x.lastKept
}

// AwaitsAnswer reports whether the opposite direction carries an XMODEM receiver's answers.
func (s *Scanner) AwaitsAnswer() bool { return s.Protocol() == XMODEM || s.afterEOT }

// IndexAnswer returns the place of the first such answer that is a control character, or -1.
func IndexAnswer(data []byte) int {
	return slices.IndexFunc(data, func(b byte) bool { return b == ack || b == nak || b == can })
}
