package transfer

import (
	"bytes"
	"strings"
)

const (
	// A packet is SOH, its length, its number, its type, data and a check. Numbers are sent with a space added.
	kOffset     = ' '
	kMaxLength  = 94
	kHeader     = 3 // bytes after SOH; with a length of zero, two of length and one of check follow
	kLongHeader = 6
	// After this many bytes in a row that are in no packet, the transfer is taken to be over.
	kMaxText = 256
	// The types that can come first: Send-Init, and a client's parameters, commands and kinds of GET.
	kOpeners = "SIGCKRHVJOW"
)

type kermit struct {
	left      uint16 // bytes of this packet that its length has promised
	seen      uint8  // bytes of its header
	long      bool
	text      uint16
	closing   bool // the transfer goes on only if a packet comes next
	cancelled bool // by two Ctrl-Cs between packets; the opposite direction is still to hear of it
	brief     bool // a command opened it and no file has followed, so any packet may be the last
	final     bool // the last packet was End of Transmission or Error
}

// startsSendInit reports whether b is the type of a first packet. That is no transfer until its check is right.
func (s *Scanner) startsSendInit(b byte) bool {
	length := s.recent[1] - kOffset
	return s.recent[0] == soh && length >= kHeader && length <= kMaxLength && s.recent[2] == kOffset && strings.IndexByte(kOpeners, b) >= 0
}

func (s *Scanner) feedSendInit(b byte) (inTransfer bool) {
	s.opening = append(s.opening, b)
	packet := s.opening
	switch whole := len(packet) == 2+int(packet[1]-kOffset); {
	case whole && validCheck(packet[1:]):
		s.state = kPacketEnd
		s.k.brief = packet[3] != 'S'
		s.k.closing = packet[3] != 'S'
	case whole || b < ' ' || b > '~':
		s.state = idle
	}
	return s.state == kPacketEnd
}

// validCheck takes the checksum that a Send-Init has, or the CRC that both ends can be set to insist on.
func validCheck(packet []byte) bool {
	var sum, crc uint
	for i, b := range packet[:len(packet)-1] {
		sum += uint(b)
		if i < len(packet)-3 {
			crc ^= uint(b)
			for range 8 {
				crc = crc>>1 ^ 0x8408*(crc&1)
			}
		}
	}
	printable := func(bits uint) byte { return byte(bits&63) + kOffset }
	return packet[len(packet)-1] == printable(sum+sum>>6&3) ||
		bytes.HasSuffix(packet, []byte{printable(crc >> 12), printable(crc >> 6), printable(crc)})
}

// feedKermit goes by each packet's length, since a sender may leave control characters in it as they are.
func (s *Scanner) feedKermit(b byte) (inTransfer bool) {
	k, afterCR := &s.k, s.recent[2] == '\r'
	switch {
	case s.state == kPacket && (k.seen < kHeader || k.long && k.seen < kLongHeader):
		s.feedKermitHeader(b)
	case s.state == kPacket:
		if b != 0 || !afterCR { // Telnet may have added that NUL
			k.left--
		}
		if k.left == 0 {
			s.state = kPacketEnd
		}
	case b == etx && s.recent[2] == etx && k.text > 0:
		s.state = idle
		k.cancelled = true
		return true
	case b == soh:
		s.state = kPacket
		*k = kermit{closing: k.final, final: k.final, brief: k.brief}
	case s.state == kPacketEnd && (b == '\r' || b == '\n'):
		s.state = kGap
	case s.state == kGap && afterCR && k.text == 0 && (b == '\n' || b == 0):
	case s.state == kGap && k.closing, k.text == kMaxText:
		s.state = idle
	default:
		k.text++
	}
	return s.state != idle
}

func (s *Scanner) feedKermitHeader(b byte) {
	k, value := &s.k, uint16(b&withoutParity-kOffset)
	k.seen++
	switch {
	case value > kMaxLength+1:
		s.state = kGap
	case k.seen == 1:
		k.long = value == 0
		k.left = max(value, kHeader) - 2
	case k.seen == kHeader:
		k.final = k.final || b == 'B' || b == 'E'
		k.brief = k.brief && b != 'S' && b != 'F' && b != 'X' && b != 'D'
		k.closing = k.final || k.brief
	case k.seen == kHeader+1:
		k.left = value * 95
	case k.seen == kHeader+2:
		k.left = max(1, k.left+value)
	}
}
