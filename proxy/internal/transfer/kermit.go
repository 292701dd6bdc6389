package transfer

import (
	"github.com/naoproxy/naoproxy/internal/ascii"
)

const (
	// A packet is SOH, its length, its number, its type, data and a check. Numbers are sent with a space added.
	kOffset     = ' '
	kMaxLength  = 94
	kHeader     = 3 // bytes after SOH; with a length of zero, two of length and one of check follow
	kLongHeader = 6
	// The types that can come first: Send-Init, and a client's parameters, commands and kinds of GET.
	kOpeners = "SIGCKRHVJOW"
)

type kermit struct {
	lastType byte
	lastData byte // the number of the last data packet that was counted
	usesCRC  bool // so a plain sum no longer counts as valid
	final    bool // End of Transmission or Error has passed, in either direction
}

// A kPacket is delimited by its length field, since a sender may leave control characters in it unescaped.
type kPacket struct {
	state        progress
	checked      bool // all of it has come and is right, and only its line end is missing
	seen, length int
	long         bool
	number, kind byte
	sum          uint32 // of all but the last three bytes, like crc
	crc          uint16
	last         [3]byte
	checkSize    int
}

func printable(bits uint32) byte { return byte(bits&63) + kOffset }
func shortSum(sum uint32) byte   { return printable(sum + sum>>6&3) }

func (p *kPacket) feed(b byte, needsCRC bool) {
	if p.checked {
		p.state = failed
		if low := b & withoutParity; low == ascii.CR || low == ascii.LF {
			p.state = passed
		}
		return
	}
	if p.seen >= len(p.last) {
		p.add(p.last[0])
	}
	p.last = [3]byte{p.last[1], p.last[2], b}
	p.seen++
	switch {
	case p.seen <= kHeader || p.long && p.seen <= kLongHeader:
		p.feedHeader(b)
	case p.seen == p.length:
		p.checkSize = p.rightCheckSize(needsCRC && p.number != kOffset)
		p.checked = p.checkSize > 0
		if !p.checked {
			p.state = failed
		}
	}
}

func (p *kPacket) add(b byte) {
	p.sum += uint32(b)
	p.crc ^= uint16(b)
	for range 8 {
		p.crc = p.crc>>1 ^ 0x8408*(p.crc&1)
	}
}

func (p *kPacket) feedHeader(b byte) {
	value, valid := int(b&withoutParity)-kOffset, true
	switch p.seen {
	case 1:
		p.long = value == 0
		p.length = 1 + value
		valid = p.long || value >= kHeader
	case 2:
		p.number = b & withoutParity
		valid = value < 64
	case kHeader:
		p.kind = b & withoutParity
		valid = p.kind >= 'A' && p.kind <= 'Z'
	case kHeader + 1:
		p.length = kLongHeader + value*95
	case kHeader + 2:
		p.length += value
		valid = p.length > kLongHeader
	}
	if !valid || value < 0 {
		p.state = failed
	}
}

// rightCheckSize tries the CRC, the sum of twelve bits and the sum of six. It returns zero if none is right.
func (p *kPacket) rightCheckSize(needsCRC bool) int {
	crc, sum := uint32(p.crc), p.sum+uint32(p.last[0])
	switch {
	case p.last == [3]byte{printable(crc >> 12), printable(crc >> 6), printable(crc)}:
		return 3
	case needsCRC:
		return 0
	case p.last[1] == printable(sum>>6) && p.last[2] == printable(sum),
		p.last[1] == printable(sum>>6)+1 && p.last[2] == printable(sum)+1: // block check B, which has no blanks
		return 2
	case p.last[2] == shortSum(sum+uint32(p.last[1])):
		return 1
	}
	return 0
}

func (l *lane) beginPacket(start uint64) {
	l.prepare()
	l.enterUnit(start)
	l.packet = [2]kPacket{{state: reading}, {state: reading}}
}

// beginOpening looks for the type of a transfer's first packet. The transfer starts only once that packet's checksum is
// valid.
func (l *lane) beginOpening(b byte) {
	if !isKermitOpening(l.recent[0], l.recent[1], l.recent[2], b) {
		return
	}
	l.forget()
	l.beginPacket(l.offset - 4)
	l.opening = []byte{soh, l.recent[1], l.recent[2], b}
	for _, b := range l.opening[1:] {
		l.packet[0].feed(b, false)
	}
	l.packet[1] = kPacket{}
}

// feedOpening reports whether b completes a valid checksum. Kermit's replies are packets too, so the transfer then
// starts in both directions.
func (t *Tracker) feedOpening(l *lane, b byte) bool {
	l.opening = append(l.opening, b)
	p := &l.packet[0]
	p.feed(b, false)
	if p.state == failed || b < ' ' || b > '~' {
		l.forget()
		return false
	}
	if p.checked {
		l.protocol = Kermit
		other := t.other(l)
		other.forget()
		other.prepare()
		other.protocol = Kermit
	}
	return p.checked
}

// feedPacket reports whether b may be the packet's.
func (t *Tracker) feedPacket(l *lane, b byte) bool {
	wasWhole, goesOn := l.packet[1].checked || l.packet[1].state == failed && l.packet[0].checked, false
	for i := range l.packet {
		p := &l.packet[i]
		if p.state == reading && (i == 0 || !l.isStuffed) {
			p.feed(b, l.k.usesCRC)
		}
		if p.state == passed {
			t.handlePacket(l, p)
			return true
		}
		goesOn = goesOn || p.state == reading
	}
	l.inUnit = goesOn
	inHeader := l.packet[0].seen <= kHeader
	if !goesOn && !wasWhole && !inHeader {
		l.tail = "\r\n" // of a packet that noise has corrupted
	}
	return goesOn || !wasWhole && !inHeader
}

func (t *Tracker) handlePacket(l *lane, p *kPacket) {
	other := t.other(l)
	t.markVerified(l, l.start, l.offset)
	l.inUnit = false
	l.text = 0
	l.tail = "\n"
	size := 0
	if p.kind == 'D' && p.number != l.k.lastData {
		l.k.lastData = p.number
		size = p.length - p.checkSize - kHeader
		if p.long {
			size -= kLongHeader - kHeader
		}
	}
	t.acceptUnit(l, Kermit, size)
	l.k.lastType = p.kind
	l.k.usesCRC = l.k.usesCRC || p.checkSize == 3
	if other.protocol != Kermit {
		return
	}
	if other.k.lastType != 0 && other.k.lastType != p.kind { // the same one may be an echo
		t.answer()
	}
	l.k.final = p.kind == 'B' || p.kind == 'E'
	if p.kind == 'E' || p.kind == 'Y' && other.k.final {
		t.end()
		// The last packet is repeated if its reply is lost, but any text ends the transfer.
		l.fading = true
		other.fading = true
	}
}

func (t *Tracker) feedKGap(l *lane, b byte) bool {
	switch {
	case b == soh && l.recent[2] == soh: // the first block of an XMODEM that follows an abandoned Kermit
	case b == soh:
		text := l.text // which only a right check clears
		l.beginPacket(l.offset - 1)
		l.text = text
	case l.text == 0 && (b == ascii.NUL || b == xon): // padding, or a handshake
		t.extend(l)
	default:
		return false
	}
	return true
}
