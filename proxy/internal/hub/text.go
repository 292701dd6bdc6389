package hub

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// No query is longer. A longer string goes to everyone as it comes.
const maxSequence = 512

// A sequence is an escape sequence that the host has begun. The client with the keyboard gets each byte at once, as it
// would on a direct connection. The others get the whole sequence once it is known not to be a query.
type sequence struct {
	parser  ecma48.Parser
	cut     ecma48.CutString
	wire    []byte // as it came
	plain   []byte // the same without parity
	owner   *client
	isLong  bool
	present audience // who gets the rest of a long one
}

// A text is output that is no part of a transfer.
type text struct {
	wire   []byte
	plain  []byte  // the same without parity
	except *client // has had it already; it may be nil
}

// slice returns a part of the text. The offsets are into plain, which is longer than wire if the text has an 8-bit
// control.
func (t text) slice(from, to int) text {
	return text{t.wire[min(from, len(t.wire)):min(to, len(t.wire))], t.plain[from:to], t.except}
}

// isOpaque reports whether the terminal is not ANSI. Nothing is then known of what any byte does, so all are kept.
func (c *console) isOpaque() bool {
	return c.settings.Policy.Outputs[policy.ToClient].Escapes == policy.PlainEscapes
}

// handleText passes text to the clients, the history and the log. Except is a client that already has the text, or nil.
func (c *console) handleText(wire []byte, except *client) {
	if len(wire) == 0 {
		return
	}
	if c.settings.Log != nil {
		c.settings.Log.Write(wire, c.window())
	}
	if c.isOpaque() {
		c.publish(allBut(except), wire)
		c.screen.history.addText(wire, c.screen.modes)
		return
	}
	for len(wire) > 0 {
		size := c.c1.index(wire)
		c.handleParts(c.withoutParity(wire[:size], except))
		if size < len(wire) {
			// A parser knows an 8-bit control only in its 7-bit form.
			c.handleParts(text{plain: []byte{ascii.ESC}, except: except})
			c.handleParts(text{wire: wire[size : size+1], plain: []byte{wire[size] - c1Offset}, except: except})
			size++
		}
		wire = wire[size:]
	}
}

func (c *console) withoutParity(wire []byte, except *client) text {
	t := text{wire: wire, plain: wire, except: except}
	if c.settings.Policy.Outputs[policy.ToClient].StripHighBit {
		t.plain = make([]byte, len(wire))
		for i, b := range wire {
			t.plain[i] = b & ascii.DEL
		}
	}
	return t
}

func (c *console) handleParts(t text) {
	for len(t.plain) > 0 {
		t = t.slice(c.handlePart(t), len(t.plain))
	}
}

// handlePart handles a run of plain text, a control character or part of a sequence, and returns its size.
func (c *console) handlePart(t text) (size int) {
	first := t.plain[0]
	switch {
	case !c.sequence.parser.Idle() || first == ascii.ESC:
		return c.handleSequence(t)
	case first == ascii.ENQ:
		c.publish(only(c.keyboard.owner).without(t.except), t.wire[:1])
		return 1
	case !isText(first):
		c.publish(allBut(t.except), t.wire[:1])
		c.screen.handleControl(first)
		return 1
	}
	size = textSize(t.plain)
	c.publish(allBut(t.except), t.wire[:size])
	c.screen.handleText(t.plain[:size])
	return size
}

func textSize(data []byte) int {
	for base := 0; base < len(data); base += scan.BlockSize {
		for found, _ := scan.Block(data[base:]); found != 0; found &= found - 1 {
			if at := base + bits.TrailingZeros64(found); !isText(data[at]) {
				return at
			}
		}
	}
	return len(data)
}

// audience returns who has had the start of the sequence.
func (s *sequence) audience() audience {
	if s.isLong {
		return s.present
	}
	return only(s.owner)
}

// An ending is how a sequence has ended.
type ending uint8

const (
	notEnded ending = iota
	finalByte
	terminator // of a string
	brokenOff
)

// read returns how much of data belongs to the sequence. If a control string proves to be ordinary text, that text is
// shown.
func (s *sequence) read(data []byte, show func(text []byte)) (size int, end ending) {
	for ; size < len(data); size++ {
		b, wasIdle, inString := data[size], s.parser.Idle(), s.parser.InString()
		// The ESC that ends a string is part of that string.
		if b == ascii.ESC && !wasIdle && !inString {
			return size, brokenOff
		}
		if again := s.cut.Watch(&s.parser, b); again != nil {
			text, startsAnother := bytes.CutSuffix(again, []byte{ascii.ESC})
			show(slices.DeleteFunc(text, func(b byte) bool { return !isText(b) }))
			if startsAnother {
				s.parser.Feed(ascii.ESC)
			}
		}
		switch place := s.parser.Feed(b); {
		case place == ecma48.Outside:
			return size, brokenOff
		case place == ecma48.Final:
			return size + 1, finalByte
		case s.parser.Idle():
			return size + 1, terminator
		}
	}
	return size, notEnded
}

func (c *console) handleSequence(t text) (size int) {
	s := &c.sequence
	if s.parser.Idle() {
		s.owner = c.keyboard.owner
	}
	size, end := s.read(t.plain, c.screen.handleText)
	t = t.slice(0, size)
	earlier := len(s.wire)
	if !s.isLong {
		s.wire = append(s.wire, t.wire...)
		s.plain = append(s.plain, t.plain...)
	}
	var op ecma48.Op
	if end == finalByte {
		op = s.parser.Op()
	}
	switch isShort := len(s.wire) <= maxSequence; {
	case s.isLong:
		c.publish(s.present.without(t.except), t.wire)
	case end == notEnded && isShort, op.Kind.Asks(), end != notEnded && ecma48.StringAsks(s.plain):
		c.publish(only(s.owner).without(t.except), t.wire)
	default:
		c.publish(allBut(s.owner), s.wire[:earlier])
		c.publish(allBut(t.except), t.wire)
		s.isLong = !isShort
		s.present = joinedSoFar(c.joined)
	}
	c.output.openSequence = nil
	if end != notEnded {
		c.endSequence(end, op)
	} else if len(s.wire) > 0 {
		c.output.openSequence = bytes.Clone(s.wire[:min(len(s.wire), maxSequence)])
	}
	return size
}

func (c *console) endSequence(end ending, op ecma48.Op) {
	s := &c.sequence
	switch {
	case len(s.wire) > maxSequence:
		*s = sequence{}
		return
	case end == finalByte:
		// A string may have been ended by another sequence.
		c.screen.handleSequence(s.plain[lastEscape(s.plain):], op)
	}
	*s = sequence{wire: s.wire[:0], plain: s.plain[:0]}
}

func lastEscape(sequence []byte) int {
	at := len(sequence) - 1
	for sequence[at] != ascii.ESC {
		at--
	}
	return at
}
