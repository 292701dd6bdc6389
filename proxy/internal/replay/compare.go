package replay

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

// A piece is bytes on their way to an end, with the line that gave or caused them.
type piece struct {
	visible.Piece
	line     int
	optional bool // the real session may have been over by then
}

// A comparison holds what one end should get and has not got, or the reverse.
type comparison struct {
	want, got      []piece
	waiting        int  // bytes in both, roughly
	skipsIAC       bool // a hidden byte was 255, and its double is still to come
	tailIsOptional bool
	decoder        codec.Decoder
	command        []byte // the start of one that has agreed so far
}

// follow keeps a command's start, so that a difference inside it can be shown whole.
func (c *comparison) follow(agreed []byte) {
	const longestShown = 256
	if len(c.command) == 0 && agreed[0] != byte(codec.IAC) {
		return
	}
	switch event, _ := c.decoder.Next(agreed); {
	case event.Kind != codec.NoEvent && event.Kind != codec.SubBegin && event.Kind != codec.SubData:
		c.decoder, c.command = codec.Decoder{}, c.command[:0]
	case len(c.command) < longestShown:
		c.command = append(c.command, agreed...)
	}
}

const pieceWeight = 64

// match drops what agrees, and reports false at a difference.
func (c *comparison) match() bool {
	for len(c.want) > 0 && len(c.got) > 0 {
		want, got := &c.want[0], &c.got[0]
		switch {
		case want.Hidden > 0:
			// A byte 255 is hidden as one, and is two on the wire.
			c.skipsIAC = got.Wire[0] == byte(codec.IAC) && !c.skipsIAC
			if !c.skipsIAC {
				want.Hidden--
			}
		case want.Wire[0] != got.Wire[0]:
			return false
		default:
			c.follow(want.Wire[:1])
			want.Wire = want.Wire[1:]
			c.waiting--
		}
		got.Wire = got.Wire[1:]
		c.waiting--
		if want.Hidden == 0 && len(want.Wire) == 0 {
			c.want, c.waiting = c.want[1:], c.waiting-pieceWeight
		}
		if len(got.Wire) == 0 {
			c.got, c.waiting = c.got[1:], c.waiting-pieceWeight
		}
	}
	return true
}

// expect takes a line that says what an end should get.
func (s *session) expect(to policy.End, pieces []visible.Piece) error {
	if err := s.begin(); err != nil {
		return err
	}
	c := &s.ends[to].comparison
	for _, p := range pieces {
		c.want = append(c.want, piece{Piece: p, line: s.number})
		c.waiting += len(p.Wire) + pieceWeight
	}
	if err := s.compare(to, nil); err != nil {
		return err
	}
	until := forEver
	if s.hasTime {
		until = s.now + 2*tick
	}
	return s.runTimers(until, func() bool { return len(c.want) == 0 })
}

// compare takes what the session has sent to an end.
func (s *session) compare(to policy.End, wire []byte) error {
	if !s.check {
		return nil
	}
	c := &s.ends[to].comparison
	if len(wire) > 0 {
		mayHaveLeft := s.opened != "" && s.ends[to].hasEnded
		c.got = append(c.got, piece{visible.Piece{Wire: bytes.Clone(wire)}, s.number, c.tailIsOptional || mayHaveLeft})
		c.waiting += len(wire) + pieceWeight
	}
	if !c.match() || c.waiting > maxWaiting {
		return s.difference(to)
	}
	return nil
}

// compareRest comes at a session's end.
func (s *session) compareRest(reason string) error {
	for to := range policy.End(2) {
		c := &s.ends[to].comparison
		wasLost := strings.HasPrefix(reason, to.String()+" lost")
		if len(c.want) > 0 || len(c.got) > 0 && !c.got[0].optional && !wasLost {
			return s.difference(to)
		}
	}
	return nil
}

func (s *session) difference(to policy.End) error {
	c := &s.ends[to].comparison
	first := c.want
	if len(first) == 0 {
		first = c.got
	}
	message := fmt.Sprintf("the %s gets %s, where the file has %s", to, c.excerpt(c.got), c.excerpt(c.want))
	return s.problem(first[0].line, 1, strings.Join(append([]string{message}, s.doubts()...), "; "))
}

// doubts lists what may explain a difference, other than a change of the policy's keys.
func (s *session) doubts() (doubts []string) {
	if _, name, found := strings.Cut(s.opened, ", policy "); found && name != s.policy.Name {
		doubts = append(doubts, "the trace was made under the policy "+name)
	}
	output := &s.policy.Outputs[policy.ToClient]
	actsOnKeys := output.Pause || output.DiscardOn != "" || output.Renders() || s.client.Plain != (core.PlainClient{})
	if s.hidden && actsOnKeys {
		doubts = append(doubts, "the input is hidden, and this session acts on what was typed, so it can be checked only from a trace with --trace-input")
	}
	if s.opened != "" && output.DiscardOn != "" {
		doubts = append(doubts, "how much output discard_on has dropped depends on the speed of the line, which a trace does not hold")
	}
	return doubts
}

// excerpt shows the start of what is left.
func (c *comparison) excerpt(pieces []piece) string {
	const most = 24
	if len(pieces) == 0 {
		return "nothing more"
	}
	if hidden := pieces[0].Hidden; hidden > 0 {
		return fmt.Sprintf("<hidden x%d>", hidden)
	}
	var view visible.Telnet
	wire := pieces[0].Wire
	return `"` + string(view.Append(nil, slices.Concat(c.command, wire[:min(len(wire), most)]), "")) + `"`
}
