// Package transfer finds XMODEM, YMODEM and ZMODEM transfers in one direction's
// data, so that formatting can leave them alone. It never holds a byte back: the
// bytes that lead up to a recognised header are ones that formatting does not change.
package transfer

import "bytes"

const (
	soh = 0x01
	stx = 0x02
	eot = 0x04
	ack = 0x06
	nak = 0x15
	can = 0x18
)

type state uint8

const (
	idle state = iota
	xBlock
	xGap
	zHexHeader
	zBinaryHeader
	zStream
	zGoodbye
)

// A Scanner follows one direction. The zero value is outside any transfer.
type Scanner struct {
	state      state
	started    state   // the first state of a transfer not yet reported
	recent     [2]byte // the last two bytes, oldest first
	cancels    uint8   // CANs in a row from the sender
	replyStops uint8   // CANs in a row from the receiver
	x          xmodem
	z          zmodem
	work       uint32
}

// TakeStarted names the protocol of a transfer that has begun since the last call, or returns "".
func (s *Scanner) TakeStarted() string {
	started := s.started
	s.started = idle
	switch {
	case started >= zHexHeader:
		return "ZMODEM"
	case started != idle:
		return "XMODEM or YMODEM"
	}
	return ""
}

// TakeWork returns how many bytes the scanner has looked at one by one since the last call.
func (s *Scanner) TakeWork() uint64 {
	work := s.work
	s.work = 0
	return uint64(work)
}

// Scan takes the longest start of data that is all text or all part of a transfer,
// and says which. A byte 255 must be the first of its call, as package codec gives it.
func (s *Scanner) Scan(data []byte) (n int, inTransfer bool) {
	inTransfer = s.feed(data[0])
	for n = 1; n < len(data); n++ {
		if s.recent[1] != can && (s.state == idle && !inTransfer || s.state == zStream) {
			if n += s.skip(data[n:]); n == len(data) {
				break
			}
		}
		before := *s
		if s.feed(data[n]) != inTransfer {
			*s = before
			break
		}
	}
	return n, inTransfer
}

// skip passes over bytes that can neither start nor end a transfer.
func (s *Scanner) skip(data []byte) int {
	// The window grows, so that a search for one mark never runs far past the other.
	for start, window := 0, 64; start < len(data); start, window = start+window, min(4*window, 16<<10) {
		for _, mark := range [...]byte{can, ^byte(1)} {
			if i := bytes.IndexByte(data[start:min(len(data), start+window)], mark); i >= 0 {
				data = data[:start+i]
			}
		}
	}
	for _, b := range data[max(0, len(data)-2):] {
		s.remember(b)
	}
	return len(data)
}

func (s *Scanner) remember(b byte) {
	s.recent = [2]byte{s.recent[1], b}
	s.cancels = countCancel(s.cancels, b)
}

func countCancel(count uint8, b byte) uint8 {
	if b != can {
		return 0
	}
	return min(count+1, zCancels)
}

func (s *Scanner) feed(b byte) (inTransfer bool) {
	s.work++
	before := s.state
	switch {
	case s.state == xBlock:
		inTransfer = s.feedBlock(b)
	case s.state >= zHexHeader && s.feedZModem(b), s.startsZModem(b):
		inTransfer = true
	case s.state == xGap && s.x.isStuffing(b, s.recent[1]):
		return true
	case s.state == xGap:
		inTransfer = s.feedGap(b)
	default:
		inTransfer = s.recent[1] <= 1 && s.startsBlock(b)
	}
	s.remember(b)
	if before == idle && s.state != idle || before == xGap && s.state >= zHexHeader {
		s.started = s.state
	}
	if s.state >= zHexHeader && s.cancels == zCancels || s.state == xGap && s.cancels >= xCancels && !inTransfer {
		s.state = idle
	}
	return inTransfer
}

// Reply takes data from the opposite direction, which can acknowledge a block or cancel.
func (s *Scanner) Reply(data []byte) {
	for i := 0; i < len(data) && s.state != idle; i++ {
		s.replyStops = countCancel(s.replyStops, data[i])
		switch {
		case s.replyStops == zCancels, s.replyStops >= xCancels && s.state < zHexHeader:
			*s = Scanner{}
		case s.state == xGap && (data[i] == ack || data[i] == nak):
			s.x.slack = 0 // the receiver has the whole block, so none of it is still to come
		}
	}
}
