// Package transfer finds XMODEM, YMODEM, ZMODEM and Kermit transfers in one direction's
// data, so that formatting can leave them alone. It never holds a byte back: the bytes
// that lead up to a recognised header count as text.
package transfer

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

const (
	soh = 0x01
	stx = 0x02
	etx = ascii.ETX
	eot = ascii.EOT
	ack = 0x06
	nak = ascii.NAK
	can = ascii.CAN
)

// A Protocol is a family of transfers.
type Protocol uint8

// The protocols.
const (
	None Protocol = iota
	XMODEM
	ZMODEM
	Kermit
)

// String returns the name for a log.
func (p Protocol) String() string {
	return [...]string{"none", "XMODEM or YMODEM", "ZMODEM", "Kermit"}[p]
}

type state uint8

const (
	idle state = iota
	kSendInit
	xBlock
	xGap
	zHexHeader
	zBinaryHeader
	zStream
	zGoodbye
	kPacket
	kPacketEnd // its length is used up, and its line end is still to come
	kGap
)

var protocols = [...]Protocol{
	xBlock: XMODEM, xGap: XMODEM, zHexHeader: ZMODEM, zBinaryHeader: ZMODEM, zStream: ZMODEM, zGoodbye: ZMODEM,
	kPacket: Kermit, kPacketEnd: Kermit, kGap: Kermit,
}

// A Scanner follows one direction. The zero value is outside any transfer.
type Scanner struct {
	state      state
	started    Protocol // of a transfer not yet reported
	recent     [3]byte  // the last bytes, oldest first
	cancels    uint8    // CANs in a row from the sender
	replyStops uint8    // CANs in a row from the receiver
	afterEOT   bool     // which the sender repeats if it is not acknowledged
	work       uint32
	x          xmodem
	z          zmodem
	k          kermit
	opening    []byte // the bytes that started the transfer, or a Send-Init packet so far
}

// Protocol returns that of the transfer in progress.
func (s *Scanner) Protocol() Protocol { return protocols[s.state] }

// TakeStarted returns the protocol of a transfer that has begun since the last call.
func (s *Scanner) TakeStarted() (started Protocol) {
	started = s.started
	s.started = None
	return started
}

// LeadIn returns the bytes of the transfer that has just started which were reported as text.
func (s *Scanner) LeadIn() []byte { return s.opening[:len(s.opening)-1] }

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
		if (s.state == idle && !inTransfer || s.state == zStream) && !s.nearMark() {
			n += s.skip(data[n:])
			if n == len(data) {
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

// nearMark reports whether the next byte may complete a header.
func (s *Scanner) nearMark() bool {
	return s.recent[2] == can || s.recent[0] == soh || s.recent[1] == soh || s.recent[2] == soh
}

// skip passes over bytes that can neither start nor end a transfer. Every header holds CAN, SOH or 255.
func (s *Scanner) skip(data []byte) int {
	// The window grows, so that a search for one mark never runs far past the other.
	for start, window := 0, 256; start < len(data); start, window = start+window, min(4*window, 16<<10) {
		for _, mark := range [...]byte{can, soh} {
			if i := bytes.IndexByte(data[start:min(len(data), start+window)], mark); i >= 0 {
				data = data[:start+i]
			}
		}
	}
	for _, b := range data[max(0, len(data)-len(s.recent)):] {
		s.remember(b)
	}
	return len(data)
}

func (s *Scanner) remember(b byte) {
	s.recent = [3]byte{s.recent[1], s.recent[2], b}
	s.cancels = countRun(s.cancels, b == can)
}

func countRun(count uint8, goesOn bool) uint8 {
	if !goesOn {
		return 0
	}
	return min(count+1, zCancels)
}

func (s *Scanner) feed(b byte) (inTransfer bool) {
	s.work++
	before := s.Protocol()
	s.afterEOT = s.afterEOT && b == eot
	switch {
	case s.afterEOT:
		inTransfer = true
	case s.state == kSendInit:
		inTransfer = s.feedSendInit(b)
	case before == Kermit:
		inTransfer = s.feedKermit(b)
	case s.state == xBlock:
		inTransfer = s.feedBlock(b)
	case before == ZMODEM && s.feedZModem(b), s.startsZModem(b):
		inTransfer = true
	case s.state == xGap && s.x.isStuffing(b, s.recent[2]):
		return true
	case s.startsSendInit(b) && (s.state == idle || s.x.slack == 0):
		s.state = kSendInit
		s.k = kermit{}
		s.opening = []byte{s.recent[0], s.recent[1], s.recent[2], b}
	case s.state == xGap:
		inTransfer = s.feedGap(b)
	default:
		inTransfer = s.recent[2] <= 1 && s.startsBlock(b)
	}
	if now := s.Protocol(); now != before && now != None {
		s.started = now
		if now != Kermit {
			s.opening = []byte{s.recent[1], s.recent[2], b}
		}
	}
	s.remember(b)
	if s.Protocol() == ZMODEM && s.cancels == zCancels || s.state == xGap && s.cancels >= xCancels && !inTransfer {
		s.state = idle
	}
	return inTransfer
}

// LongSilence is the time after which to call [Scanner.Silence].
const LongSilence = 15 * time.Second

// Silence says that the sender has sent nothing for a long time. It may only be waiting for a slow
// receiver to take a block. So what comes next is text, unless it is the next block or packet.
func (s *Scanner) Silence() {
	switch s.Protocol() {
	case XMODEM:
		s.state = xGap
		s.x = xmodem{number: s.x.number}
	case Kermit:
		s.state = kGap
		s.k.closing = true
		s.k.text = 1
	default:
		*s = Scanner{}
	}
}

// Reply takes data from the opposite direction, which can acknowledge a block or cancel.
// It reports whether that shows a ZMODEM receiver at work.
func (s *Scanner) Reply(data []byte) (receiving bool) {
	for i := 0; i < len(data) && (s.Protocol() == XMODEM || s.Protocol() == ZMODEM); i++ {
		s.work++
		protocol := s.Protocol()
		s.replyStops = countRun(s.replyStops, data[i] == can)
		switch {
		case s.replyStops == zCancels, s.replyStops >= xCancels && protocol != ZMODEM:
			*s = Scanner{work: s.work}
		case s.state == xGap && (data[i] == ack || data[i] == nak):
			s.x.slack = 0 // the receiver has the whole block, so none of it is still to come
		case protocol == ZMODEM && data[i] == can:
			receiving = true
		}
	}
	return receiving
}

// Join takes what the opposite direction has just scanned. Kermit's answers are packets too, so
// a transfer begins and ends in both directions at once.
func (s *Scanner) Join(other *Scanner) {
	cancelled := other.k.cancelled
	other.k.cancelled = false
	if other.started == Kermit && s.Protocol() != Kermit {
		s.state = kGap
		s.k = kermit{brief: other.k.brief}
	}
	s.k.brief = s.k.brief && other.k.brief
	switch {
	case s.Protocol() != Kermit:
	case cancelled:
		s.state = idle
	case other.k.final || other.Protocol() != Kermit:
		s.k.final = other.k.final || s.k.final
		s.k.closing = true
	}
}
