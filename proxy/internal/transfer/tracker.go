// Package transfer follows XMODEM, YMODEM, ZMODEM and Kermit in both directions of a session, to tell file data from
// text. A "unit" is a header, a block or a packet.
//
// It gives two verdicts on each byte. The first is immediate: a byte that may belong to a unit must pass unchanged. The
// second comes when that unit ends: either its checksum is valid, or it was text after all.
package transfer

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	soh = 0x01
	stx = 0x02
	eot = ascii.EOT
	ack = 0x06
	xon = 0x11
	nak = ascii.NAK
	can = ascii.CAN

	withoutParity = 0x7f
)

const (
	// LongSilence ends a unit that is under way, unless the receiver has been heard meanwhile.
	LongSilence = 15 * time.Second
	// Pauses of at least longPause also end a unit once they add up to maxPaused, as between the lines of a slow boot.
	longPause, maxPaused = 500 * time.Millisecond, 45 * time.Second
	// After this much text, only a transfer's first block or packet counts. A long packet that noise has corrupted is
	// shorter than this.
	maxText = 16 << 10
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

// A Kind is what must be done with a byte now.
type Kind uint8

// The kinds.
const (
	Text   Kind = iota
	Data        // it may be part of a transfer
	Answer      // of an XMODEM receiver, amid its text
)

// A Piece is a run of bytes of one kind.
type Piece struct {
	Size    int
	Kind    Kind
	Started Protocol // of a transfer whose first bytes, just before, were taken for text
}

// A lane is one direction.
type lane struct {
	direction policy.Direction
	protocol  Protocol // whose next unit is looked for
	inUnit    bool     // a block, a subpacket or a packet
	recent    [3]byte  // the last bytes, oldest first
	cancels   uint8    // CANs in a row
	lastKind  Kind
	ahead     Piece  // the byte that ended the last piece, which has been taken already
	tail      string // what may still follow the last unit as its own, in this order
	fading    bool   // any text ends the transfer
	isStuffed bool   // the present byte is a NUL after CR, which Telnet may have added
	text      int    // bytes since that unit

	offset      uint64 // of the next byte
	start       uint64 // of the unit that is under way
	settled     uint64 // bytes that have had their second answer
	verifiedEnd uint64
	paused      time.Duration
	heardAt     time.Duration // when it last showed a receiver at work
	opening     []byte        // the first bytes of a transfer

	*readers // nil until anything has looked like a transfer
}

// Each unit is read twice: as it is, and without the NULs that Telnet may have put after its CRs.
type readers struct {
	header    [2]zHeader
	subpacket [2]zSubpacket
	block     [2]xBlock
	packet    [2]kPacket
	z         zmodem
	x         xmodem
	k         kermit
}

// A progress is what a reader says of a byte.
type progress uint8

const (
	failed progress = iota // the zero value, so that a reader which has not begun takes nothing
	reading
	passed
)

// A Tracker follows one session. The zero value is outside any transfer.
type Tracker struct {
	// Reporting makes it keep [Tracker.Reports].
	Reporting bool

	lanes   [2]lane
	now     time.Duration
	current exchange
	reports []Report
	work    uint64
}

func (t *Tracker) other(l *lane) *lane { return &t.lanes[l.direction.Opposite()] }

func (l *lane) prepare() {
	if l.readers == nil {
		l.readers = &readers{}
	}
}

// Protocol returns that of the transfer which a direction is in the middle of.
func (t *Tracker) Protocol(d policy.Direction) Protocol {
	switch l := &t.lanes[d]; {
	case l.inHeader():
		return ZMODEM
	case l.inUnit || l.text == 0 && !l.fading:
		return l.protocol
	}
	return None
}

// MayBeData reports whether a sender's next byte could be part of a transfer, whatever it is.
func (t *Tracker) MayBeData(d policy.Direction) bool {
	l := &t.lanes[d]
	return t.Protocol(d) != None && (l.inHeader() || l.inUnit || t.UnderWay())
}

// LeadIn returns the first bytes of the transfer that has just started, which were passed on as text.
func (t *Tracker) LeadIn(d policy.Direction) []byte {
	opening := t.lanes[d].opening
	return opening[:len(opening)-1]
}

// TakeWork returns how many bytes it has looked at one by one since the last call.
func (t *Tracker) TakeWork() uint64 {
	work := t.work
	t.work = 0
	return work
}

// Wait must be called before a sender's next data, with the time that the proxy waited for that data.
func (t *Tracker) Wait(d policy.Direction, silence, now time.Duration) {
	t.now = now
	l := &t.lanes[d]
	if heardAt := t.other(l).heardAt; heardAt > 0 {
		silence = min(silence, now-heardAt)
	}
	if silence >= longPause {
		l.paused += silence
	}
	if silence < LongSilence && l.paused < maxPaused {
		return
	}
	// The sender may only have waited for a slow receiver, so its next unit still counts. Any text ends that.
	l.leaveUnit()
	l.tail = ""
	l.fading = l.protocol != None
	t.showSettled(l)
}

func (l *lane) leaveUnit() {
	l.inUnit = false
	l.paused = 0
	if l.readers != nil {
		l.header = [2]zHeader{}
	}
}

func (l *lane) enterUnit(start uint64) {
	l.inUnit = true
	l.start = start
	l.paused = 0
	l.text = 0
	l.tail = ""
}

// Scan consumes the longest prefix of data that is either all text or all transfer. The next call for that direction
// must continue with the rest. A byte 255 must be the first byte of its call, as package codec delivers it.
func (t *Tracker) Scan(d policy.Direction, data []byte) (piece Piece) {
	l := &t.lanes[d]
	l.direction = d
	t.other(l).direction = d.Opposite()
	piece, l.ahead = l.ahead, Piece{}
	if piece.Size == 0 {
		piece = t.feed(l, data[0])
	}
	// A start is a piece by itself, since another start could replace its lead-in.
	for piece.Size < len(data) && piece.Started == None {
		if piece.Kind == Text && t.isIdle(l) {
			piece.Size += l.skip(data[piece.Size:])
			if piece.Size == len(data) {
				break
			}
		}
		next := t.feed(l, data[piece.Size])
		if next.Kind != piece.Kind || next.Started != None {
			l.ahead = next
			break
		}
		piece.Size++
	}
	t.showSettled(l)
	return piece
}

// isIdle reports whether only a CAN or a SOH can begin anything.
func (t *Tracker) isIdle(l *lane) bool {
	nearMark := l.recent[2] == can || l.recent[0] == soh || l.recent[1] == soh || l.recent[2] == soh ||
		l.recent[2] == stx
	return !nearMark && l.protocol == None && !l.inUnit && !l.inHeader() && !t.other(l).awaitsAnswer() &&
		t.other(l).protocol == None
}

// skip passes over bytes that cannot start a transfer. Every header holds CAN, SOH or 255.
func (l *lane) skip(data []byte) int {
	// The window grows, so that a search for one mark never runs far past the other.
	for start, window := 0, 256; start < len(data); start, window = start+window, min(4*window, 16<<10) {
		for _, mark := range [...]byte{can, soh} {
			if i := bytes.IndexByte(data[start:min(len(data), start+window)], mark); i >= 0 {
				data = data[:start+i]
			}
		}
	}
	for _, b := range data[max(0, len(data)-len(l.recent)):] {
		l.remember(b)
	}
	l.offset += uint64(len(data))
	return len(data)
}

func (l *lane) remember(b byte) {
	l.recent = [3]byte{l.recent[1], l.recent[2], b}
	if b != can {
		l.cancels = 0
	} else if l.cancels < zCancels {
		l.cancels++
	}
}

func (t *Tracker) feed(l *lane, b byte) Piece {
	t.work++
	l.offset++
	l.isStuffed = b == ascii.NUL && l.recent[2] == ascii.CR
	wasOutside := l.lastKind == Text
	kind, started := t.classify(l, b)
	if !wasOutside {
		started = None
	}
	l.lastKind = kind
	l.remember(b)
	if b == xon {
		l.heardAt = max(1, t.now)
	}
	if kind == Text && !l.inUnit {
		t.handleText(l)
	}
	t.noticeCancel(l, b)
	return Piece{Size: 1, Kind: kind, Started: started}
}

func (t *Tracker) classify(l *lane, b byte) (kind Kind, started Protocol) {
	switch {
	case l.inHeader() && t.feedHeader(l, b), t.feedTail(l, b):
		return Data, None
	case l.inUnit && l.protocol == ZMODEM:
		t.feedSubpacket(l, b)
		return Data, None
	case l.inUnit && l.protocol == XMODEM && t.feedBlock(l, b):
		return Data, None
	case l.inUnit && l.protocol == Kermit && t.feedPacket(l, b):
		return Data, None
	case l.inUnit && l.protocol == None && t.feedOpening(l, b):
		return Data, Kermit
	case l.inUnit:
		return Text, None
	case l.beginHeader(b):
		return Data, ZMODEM
	case l.beginBlock(b):
		return Data, XMODEM
	case t.feedGap(l, b):
		return Data, None
	case t.handleAnswer(l, b):
		return Answer, None
	}
	l.beginOpening(b)
	return Text, None
}

// feedTail consumes the bytes that may trail a unit and belong to it, such as its line end.
func (t *Tracker) feedTail(l *lane, b byte) bool {
	if l.isStuffed && l.lastKind == Data && !l.inUnit {
		t.extend(l)
		return true
	}
	for i := range len(l.tail) {
		if l.tail[i] == b&withoutParity {
			l.tail = l.tail[i+1:]
			t.extend(l)
			if l.inUnit {
				l.start = l.offset
			}
			return true
		}
	}
	if !l.isStuffed {
		l.tail = ""
	}
	return l.isStuffed && l.tail != ""
}

// feedGap consumes a byte between units, and reports whether it could lead to the next unit.
func (t *Tracker) feedGap(l *lane, b byte) bool {
	switch l.protocol {
	case ZMODEM:
		return t.feedZGap(l, b)
	case XMODEM:
		return t.feedXGap(l, b)
	case Kermit:
		return t.feedKGap(l, b)
	default:
		return false
	}
}

func (t *Tracker) handleText(l *lane) {
	t.endAtText(l)
	if l.protocol == None {
		return
	}
	l.text++
	if l.fading || l.text >= maxText || l.protocol == ZMODEM || l.protocol == XMODEM && l.x.ended {
		l.forget()
	}
}

func (l *lane) forget() {
	l.leaveUnit()
	l.protocol = None
	l.tail = ""
	l.text = 0
	l.fading = false
	l.readers = nil
}

// noticeCancel looks for the ways in which either end gives up.
func (t *Tracker) noticeCancel(l *lane, b byte) {
	other := t.other(l)
	betweenUnits := !l.inUnit
	switch {
	case l.cancels == zCancels && (l.protocol == ZMODEM || other.protocol == ZMODEM):
	case l.cancels >= xCancels && betweenUnits && (l.protocol == XMODEM || other.protocol == XMODEM):
	case b == ascii.ETX && l.recent[1] == ascii.ETX && betweenUnits && l.protocol == Kermit:
	default:
		return
	}
	t.forgetBoth()
}

func (t *Tracker) forgetBoth() {
	for i := range t.lanes {
		t.lanes[i].forget()
		t.showSettled(&t.lanes[i])
	}
	t.end()
}
