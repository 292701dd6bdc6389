package transfer

import (
	"encoding/binary"
	"hash/crc32"
	"strings"
)

const (
	zCancels = 5
	// The specification allows 1 KiB, and some senders go up to this.
	zMaxData = 8 << 10

	zHexTail = "\r\n\x11"
	zCRC32OK = 0xdebb20e3 // what is left after a unit and its own check
)

// Frame types.
const (
	zSInit    = 2
	zFile     = 4
	zFin      = 8
	zData     = 10
	zCommand  = 18
	zStderr   = 19
	zLastType = zStderr
)

type zmodem struct {
	headerStart uint64
	leadIn      uint8 // stars and the CAN after them, or the first O of the goodbye
	hasHeader   bool
	frameType   byte // of the last header
	saysGoodbye bool
	position    int64 // in the file, of the next subpacket
	reached     int64 // so that data which is sent again is not counted twice
}

// A zDecoder undoes the escaping of binary data, and keeps its check.
type zDecoder struct {
	escaped bool
	wide    bool // the check has 32 bits
	crc     uint32
}

func newZDecoder(wide bool) zDecoder {
	if wide {
		return zDecoder{wide: true, crc: ^uint32(0)}
	}
	return zDecoder{}
}

// decode returns false for a byte that produces no data, such as the escape character. Ends says that the byte
// terminates a subpacket's data.
func (d *zDecoder) decode(b byte) (value byte, ok, ends bool) {
	const xoff, rubout, ruboutWithParity = 0x13, 'l', 'm'
	if low := b & withoutParity; low == xon || low == xoff {
		return 0, false, false
	}
	if !d.escaped {
		d.escaped = b == can
		return b, !d.escaped, false
	}
	d.escaped = false
	switch {
	case b >= 'h' && b <= 'k':
		return b, true, true
	case b == rubout:
		return 0x7f, true, false
	case b == ruboutWithParity:
		return 0xff, true, false
	}
	return b ^ 0x40, true, false
}

func (d *zDecoder) add(b byte) {
	if d.wide {
		d.crc = crc32.IEEETable[byte(d.crc)^b] ^ d.crc>>8
	} else {
		d.crc = uint32(addCRC16(uint16(d.crc), b))
	}
}

func (d *zDecoder) checkSize() int {
	if d.wide {
		return 4
	}
	return 2
}

func (d *zDecoder) verdict() progress {
	if d.wide && d.crc == zCRC32OK || !d.wide && d.crc == 0 {
		return passed
	}
	return failed
}

// A zHeader reads a frame type, four bytes and a check.
type zHeader struct {
	zDecoder
	state    progress
	hex      bool
	halfByte bool
	size     uint8
	bytes    [9]byte
}

func (h *zHeader) feed(b byte) {
	if h.hex {
		digit := strings.IndexByte("0123456789abcdef", b&withoutParity)
		if digit < 0 {
			h.state = failed
			return
		}
		h.bytes[h.size] = h.bytes[h.size]<<4 | byte(digit)
		h.halfByte = !h.halfByte
		if h.halfByte {
			return
		}
	} else {
		value, ok, _ := h.decode(b)
		if !ok {
			return
		}
		h.bytes[h.size] = value
	}
	h.add(h.bytes[h.size])
	h.size++
	switch {
	case h.bytes[0] > zLastType:
		h.state = failed
	case int(h.size) == 5+h.checkSize():
		h.state = h.verdict()
	}
}

func (l *lane) inHeader() bool {
	return l.readers != nil && (l.header[0].state == reading || l.header[1].state == reading)
}

// beginHeader reports whether b completes the lead-in of a header.
func (l *lane) beginHeader(b byte) bool {
	if string(l.recent[1:]) != zMark || b < 'A' || b > 'C' {
		return false
	}
	l.prepare()
	header := zHeader{zDecoder: newZDecoder(b == 'C'), state: reading, hex: b == 'B'}
	l.header = [2]zHeader{header, header}
	size := uint64(3)
	if header.hex && l.recent[0] == '*' {
		size++
	}
	l.z.headerStart = l.offset - size
	if !l.inUnit {
		l.paused = 0
		l.opening = []byte{'*', can, b}
	}
	return true
}

// feedHeader reports whether b was consumed as part of a header. Inside a subpacket, only a header's last byte is.
func (t *Tracker) feedHeader(l *lane, b byte) bool {
	const longestHeader = 32 // with every byte escaped, and some flow control
	for i := range l.header {
		h := &l.header[i]
		if h.state == reading && (i == 0 || !l.isStuffed) {
			h.feed(b)
		}
		if h.state == passed {
			t.handleHeader(l, *h)
			return true
		}
	}
	if l.offset-l.z.headerStart > longestHeader {
		l.header = [2]zHeader{}
	}
	l.z.leadIn = 0
	return l.inHeader() && !l.inUnit
}

func (t *Tracker) handleHeader(l *lane, h zHeader) {
	other, frameType := t.other(l), h.bytes[0]
	t.markVerified(l, l.z.headerStart, l.offset)
	l.leaveUnit()
	l.protocol = ZMODEM
	l.text = 0
	t.acceptUnit(l, ZMODEM, 0)

	otherHasHeader := other.protocol == ZMODEM && other.z.hasHeader
	if otherHasHeader && other.z.frameType != frameType { // the same one may be an echo
		t.answer()
	}
	l.z.hasHeader = true
	l.z.frameType = frameType
	l.z.leadIn = 0
	l.z.saysGoodbye = false
	switch frameType {
	case zFin:
		if otherHasHeader && other.z.frameType == zFin {
			t.end()
		} else {
			l.z.saysGoodbye = true
		}
	case zFile:
		l.z.reached = 0
	case zData:
		l.z.position = int64(binary.LittleEndian.Uint32(h.bytes[1:]))
	}
	if frameType == zSInit || frameType == zFile || frameType == zData || frameType == zCommand ||
		frameType == zStderr {
		l.beginSubpacket(h.wide)
	}
	l.tail = ""
	if h.hex {
		l.tail = zHexTail
	}
}

// A zSubpacket reads data, the byte that ends it, and a check.
type zSubpacket struct {
	zDecoder
	state     progress
	size      int
	end       byte
	checkLeft int
}

func (s *zSubpacket) feed(b byte) {
	value, ok, ends := s.decode(b)
	if !ok {
		return
	}
	s.add(value)
	switch {
	case s.end != 0:
		s.checkLeft--
		if s.checkLeft == 0 {
			s.state = s.verdict()
		}
	case ends:
		s.end = value
		s.checkLeft = s.checkSize()
	case s.size == zMaxData:
		s.state = failed
	default:
		s.size++
	}
}

func (l *lane) beginSubpacket(wide bool) {
	l.enterUnit(l.offset)
	subpacket := zSubpacket{zDecoder: newZDecoder(wide), state: reading}
	l.subpacket = [2]zSubpacket{subpacket, subpacket}
}

func (t *Tracker) feedSubpacket(l *lane, b byte) {
	const longestOnWire = 4 * zMaxData
	l.beginHeader(b) // a sender that is asked to go back may break off anywhere
	for i := range l.subpacket {
		s := &l.subpacket[i]
		if s.state == reading && (i == 0 || !l.isStuffed) {
			s.feed(b)
		}
		if s.state == passed {
			t.markVerified(l, l.start, l.offset)
			t.acceptUnit(l, ZMODEM, l.z.advance(s.size))
			l.endSubpacket(*s)
			return
		}
	}
	goesOn := l.subpacket[0].state == reading || l.subpacket[1].state == reading
	if !goesOn || l.offset-l.start > longestOnWire {
		l.endSubpacket(l.subpacket[1])
	}
}

// advance returns how much of a subpacket is new data of the file.
func (z *zmodem) advance(size int) int {
	if z.frameType != zData {
		return 0
	}
	z.position += int64(size)
	added := min(int64(size), max(0, z.position-z.reached))
	z.reached = max(z.reached, z.position)
	return int(added)
}

// endSubpacket continues the transfer even after a corrupt subpacket, since the sender does so until it learns of the
// error.
func (l *lane) endSubpacket(s zSubpacket) {
	const goesOn, goesOnWithAnswer = 'i', 'j'
	if s.end == goesOn || s.end == goesOnWithAnswer {
		l.beginSubpacket(s.wide)
		return
	}
	l.inUnit = false
	l.tail = "\x11"
}

func (t *Tracker) feedZGap(l *lane, b byte) bool {
	last, leadIn := l.recent[2], l.z.leadIn
	l.z.leadIn = 0
	switch {
	case b == '*':
		l.z.leadIn = min(leadIn+1, 2)
	case b == can && last == '*':
		l.z.leadIn = leadIn + 1
	case b == 'O' && l.z.saysGoodbye && last == 'O' && leadIn == 1:
		t.markVerified(l, l.offset-2, l.offset)
		l.z.saysGoodbye = false
		t.end()
	case b == 'O' && l.z.saysGoodbye:
		l.z.leadIn = 1
	default:
		return false
	}
	return true
}
