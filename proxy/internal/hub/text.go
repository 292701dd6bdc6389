package hub

import (
	"bytes"
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// No query is longer. A longer string goes to everyone as it comes, and stays out of the history.
const maxSequence = 512

// A sequence is the escape sequence that the host is in the middle of. The client with the keyboard gets
// each byte at once, as it would alone. The others get the whole once it is known to be no query.
type sequence struct {
	parser ecma48.Parser
	bytes  []byte
	owner  *client
	long   audience // for the rest, once it is too long; zero until then
}

func (c *console) takeText(text []byte) {
	// Each is where the next such byte is. It is searched for again only once it has been passed.
	specials, next := [...]byte{ascii.ESC, ascii.BEL, ascii.ENQ}, [...]int{-1, -1, -1}
	for at := 0; at < len(text); {
		if !c.sequence.parser.Idle() || text[at] == ascii.ESC {
			at += c.takeSequence(text[at:])
			continue
		}
		for i, special := range specials {
			if next[i] < at {
				before, _, _ := bytes.Cut(text[at:], []byte{special})
				next[i] = at + len(before)
			}
		}
		switch end := slices.Min(next[:]); {
		case end > at:
			c.publish(audience{}, text[at:end])
			c.keep(text[at:end])
			at = end
		case text[at] == ascii.ENQ:
			c.publish(only(c.keyboard), text[at:at+1])
			at++
		default:
			c.publish(audience{}, text[at:at+1])
			at++
		}
	}
}

// keep takes what may be shown again.
func (c *console) keep(text []byte) {
	c.history.add(text, c.settings.History)
	if c.settings.Logged {
		c.shown = append(c.shown, text...)
	}
}

// takeSequence returns how much of text belongs to the sequence.
func (c *console) takeSequence(text []byte) (n int) {
	s := &c.sequence
	begins := s.parser.Idle()
	asks, ended := false, false
	for ; n < len(text) && !ended; n++ {
		b, before := text[n], s.parser
		place := s.parser.Feed(b)
		// The ESC that ends a string is part of that string.
		if startsAnother := b == ascii.ESC && !before.Idle() && !before.InString(); place == ecma48.Outside || startsAnother {
			ended = true
			break
		}
		ended = s.parser.Idle()
		if place == ecma48.Final {
			op := s.parser.Op()
			asks = op.Kind.Asks()
			c.history.follow(op)
		}
	}
	if begins {
		s.owner = c.keyboard
	}
	c.publishSequence(text[:n], asks, ended)
	return n
}

func (c *console) publishSequence(part []byte, asks, ended bool) {
	s := &c.sequence
	whole := part
	if len(s.bytes) > 0 || !ended {
		whole = append(s.bytes, part...) //nolint:gocritic // it is stored below, if it is needed again
	}
	switch {
	case s.long != audience{}:
		c.publish(s.long, part)
	case !ended && len(whole) <= maxSequence:
		c.publish(only(s.owner), part)
		s.bytes = whole
	case asks || ecma48.StringAsks(whole):
		c.publish(only(s.owner), part)
	default:
		c.publish(allBut(s.owner), s.bytes)
		c.publish(audience{}, part)
		s.bytes = nil
		if !ended {
			s.long = audience{private: c.joined == 0, joinedUpTo: c.joined}
		} else if len(whole) <= maxSequence && !ecma48.ReachesOut(whole) {
			c.keep(whole)
		}
	}
	if ended {
		*s = sequence{}
	}
}
