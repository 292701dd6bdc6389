package transfer

import "github.com/naoproxy/naoproxy/internal/ascii"

const xCancels = 2

var crc16Table = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
		table[i] = crc
	}
	return table
}()

// addCRC16 is the check of XMODEM and ZMODEM. It is zero after data and its own check.
func addCRC16(crc uint16, b byte) uint16 { return crc<<8 ^ crc16Table[byte(crc>>8)^b] }

type xmodem struct {
	number  byte // of the last block
	counted int  // the number of the last one whose data has been counted, plus one
	size    int
	// An 8-bit sum matches by chance for one text in 256, so such a block counts as valid only once the receiver sends
	// ACK.
	summedStart, summedEnd uint64
	usesCRC                bool   // the last block that passed had one
	mayRestart             bool   // a check has passed, or the receiver has asked for the block again
	verified               bool   // for the last block
	markEnd                uint64 // of the last SOH or STX between blocks
	ended                  bool   // by EOT, which the sender repeats until it is acknowledged
}

// An xBlock reads data, and a check of one byte or two.
type xBlock struct {
	state  progress
	left   int // of the longer form
	sum    byte
	crc    uint16
	summed bool // the last byte was the right sum
}

func (x *xBlock) feed(b byte) {
	x.left--
	x.summed = x.left == 1 && b == x.sum
	x.sum += b
	x.crc = addCRC16(x.crc, b)
	switch {
	case x.left > 0:
	case x.crc == 0:
		x.state = passed
	default:
		x.state = failed
	}
}

// beginBlock reports whether b completes the header of a block that may come now.
func (l *lane) beginBlock(b byte) bool {
	start, number, headerSize := l.recent[1], l.recent[2], uint64(3)
	if start == ascii.CR && number == ascii.NUL { // block 13, with the NUL that Telnet puts after a CR
		start, number, headerSize = l.recent[0], ascii.CR, 4
	}
	if !isBlockHeader(start, number, b) {
		return false
	}
	follows := l.protocol == XMODEM && number-l.x.number <= 1
	if !follows && (!isFirstBlock(number) || l.inUnit) {
		return false
	}
	if l.protocol != XMODEM {
		l.forget()
		l.prepare()
		l.protocol = XMODEM
		l.opening = []byte{start, number, b}
	}
	l.enterUnit(l.offset - headerSize)
	l.x = xmodem{number: number, counted: l.x.counted, usesCRC: l.x.usesCRC, size: 128}
	if start == stx {
		l.x.size = 1024
	}
	block := xBlock{state: reading, left: l.x.size + 2}
	l.block = [2]xBlock{block, block}
	return true
}

// feedBlock continues while any interpretation of the block could still be valid, since a checksum can match by chance.
func (t *Tracker) feedBlock(l *lane, b byte) bool {
	if l.x.mayRestart && l.beginBlock(b) {
		return true
	}
	wasWhole, goesOn := l.x.summedEnd+1 == l.offset, false
	for i := range l.block {
		x := &l.block[i]
		if x.state == reading && (i == 0 || !l.isStuffed) {
			x.feed(b)
			if x.summed {
				l.x.summedStart, l.x.summedEnd = l.start, l.offset
				l.x.mayRestart = true
			}
		}
		if x.state == passed || x.state == reading && x.summed && t.current.orphaned && !l.x.usesCRC {
			l.x.usesCRC = x.state == passed
			x.state = failed
			t.handleBlock(l, l.start, l.offset)
		}
		goesOn = goesOn || x.state == reading
	}
	l.inUnit = goesOn
	// After a right sum, a byte that completes no CRC was not the block's.
	return goesOn || l.x.verified || !wasWhole
}

func (t *Tracker) handleBlock(l *lane, start, end uint64) {
	t.markVerified(l, start, end)
	l.start = end
	l.x.verified = true
	l.x.mayRestart = true
	size := l.x.size
	// YMODEM's block 0 holds the file's name.
	if isName := l.x.number == 0 && l.x.counted != 256; isName || l.x.counted == int(l.x.number)+1 {
		size = 0
	}
	l.x.counted = int(l.x.number) + 1
	t.acceptUnit(l, XMODEM, size)
}

func (t *Tracker) feedXGap(l *lane, b byte) bool {
	switch last := l.recent[2]; {
	case isBlockMark(b), isBlockMark(last) && l.x.markEnd+1 == l.offset && (b <= 1 || b-l.x.number <= 1):
		if isBlockMark(b) {
			l.x.markEnd = l.offset
		}
	case b == eot && l.text == 0:
		l.x.ended = true
		l.x.counted = 0
		t.markVerified(l, l.offset-1, l.offset)
		t.end()
	default:
		return false
	}
	return true
}

// awaitsACK reports whether the last bytes are a block with a right sum, and perhaps the NUL for a sum that is CR.
func (l *lane) awaitsACK() bool {
	return l.protocol == XMODEM && !l.x.verified && l.x.summedEnd > 0 && l.text == 0 && l.offset <= l.x.summedEnd+1
}

func (l *lane) awaitsAnswer() bool { return l.protocol == XMODEM }

// handleAnswer handles a byte from the receiver of an XMODEM transfer.
func (t *Tracker) handleAnswer(l *lane, b byte) bool {
	sender := t.other(l)
	if !sender.awaitsAnswer() || b != ack && b != nak && b != can {
		return false
	}
	t.markVerified(l, l.offset-1, l.offset)
	l.heardAt = max(1, t.now)
	x := &sender.x
	if b == ack && x.summedEnd > sender.verifiedEnd {
		t.handleBlock(sender, x.summedStart, x.summedEnd)
	}
	if b == nak && x.summedEnd > 0 {
		x.summedEnd = 0
		sender.inUnit = false
	}
	if x.verified {
		sender.inUnit = false // the receiver has the whole block, so none of it is still to come
	}
	x.mayRestart = true
	if b == ack && x.verified && t.current.hasData {
		t.answer()
	}
	t.showSettled(sender)
	return true
}
