package nvt

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A peer that answers each refusal with a new request gets no more after this many with no data between them.
const maxRefusals = 600

// Options are one end's side of negotiation. Each is named by the verb with which this end says
// yes to it, WILL or DO. The zero value refuses everything.
type Options struct {
	MarksTime bool // it answers TIMING-MARK, which never stays on
	sides     []side
	refusals  int
}

type side struct {
	yes             codec.Command
	option          codec.Option
	state           negotiate.State
	accepted, asked bool
	refused         bool // the other end would have it on
}

func (o *Options) find(yes codec.Command, option codec.Option) *side {
	if i := slices.IndexFunc(o.sides, func(s side) bool { return s.yes == yes && s.option == option }); i >= 0 {
		return &o.sides[i]
	}
	return nil
}

// Accept makes this end agree when the other asks.
func (o *Options) Accept(yes codec.Command, options ...codec.Option) {
	for _, option := range options {
		o.sides = append(o.sides, side{yes: yes, option: option, accepted: true})
	}
}

// Reconsider changes whether this end agrees to an option. It returns what turns the option off, or
// what asks for it after the other end's own request was refused.
func (o *Options) Reconsider(yes codec.Command, option codec.Option, accept bool) []byte {
	s := o.find(yes, option)
	if s == nil {
		o.sides = append(o.sides, side{yes: yes, option: option, accepted: accept})
		return nil
	}
	s.accepted = accept
	switch {
	case accept && s.refused:
		s.refused = false
		return say(s.state.Request(true), yes, option)
	case !accept:
		s.refused = s.refused || s.state == negotiate.Yes
		return say(s.state.Request(false), yes, option)
	}
	return nil
}

// State returns how far an option is agreed.
func (o *Options) State(yes codec.Command, option codec.Option) negotiate.State {
	if s := o.find(yes, option); s != nil {
		return s.state
	}
	return negotiate.No
}

// On reports whether an option is agreed.
func (o *Options) On(yes codec.Command, option codec.Option) bool {
	return o.State(yes, option) == negotiate.Yes
}

// Request returns what turns an option on or off, if that has not been asked for already.
func (o *Options) Request(yes codec.Command, option codec.Option, on bool) []byte {
	s := o.find(yes, option)
	if s == nil {
		o.sides = append(o.sides, side{yes: yes, option: option})
		s = &o.sides[len(o.sides)-1]
	}
	if s.asked == on {
		return nil
	}
	s.asked = on
	return say(s.state.Request(on), yes, option)
}

// Answer takes the other end's verb, and returns the reply.
func (o *Options) Answer(verb codec.Command, option codec.Option) []byte {
	yes, reply := verb.Answer(true), negotiate.Silent
	switch s := o.find(yes, option); {
	case s != nil && (s.accepted || s.asked || s.state != negotiate.No):
		reply = s.state.Receive(verb.Affirms(), true)
	case verb == codec.DO && option == codec.TimingMark && o.MarksTime:
		reply = negotiate.Affirm
	case verb.Affirms() && o.refusals < maxRefusals:
		o.refusals++
		reply = negotiate.Deny
		if s != nil {
			s.refused = true
		}
	}
	return say(reply, yes, option)
}

// HeardData says that the other end does more than negotiate.
func (o *Options) HeardData() { o.refusals = 0 }

func say(reply negotiate.Reply, yes codec.Command, option codec.Option) []byte {
	switch reply {
	case negotiate.Affirm:
		return codec.AppendNegotiation(nil, yes, option)
	case negotiate.Deny:
		return codec.AppendNegotiation(nil, yes+1, option)
	default:
		return nil
	}
}

// A Collector gathers the payload of each subnegotiation. The zero value is ready.
type Collector struct{ payload []byte }

// Take returns the payload at its end. It drops one of more than 1 KiB.
func (c *Collector) Take(event codec.Event) (payload []byte, whole bool) {
	const maxPayload = 1 << 10
	switch {
	case event.Kind == codec.SubData && len(c.payload) <= maxPayload:
		c.payload = append(c.payload, event.Data[:min(len(event.Data), maxPayload+1)]...)
	case event.Kind == codec.SubEnd || event.Kind == codec.SubCut:
		payload, c.payload = c.payload, nil
	}
	return payload, event.Kind == codec.SubEnd && len(payload) <= maxPayload
}

// ParseWindow reads the payload of NAWS.
func ParseWindow(payload []byte) (columns, lines uint16, ok bool) {
	if len(payload) != 4 {
		return 0, 0, false
	}
	return binary.BigEndian.Uint16(payload), binary.BigEndian.Uint16(payload[2:]), true
}

// Window returns the subnegotiation that gives a window's size.
func Window(columns, lines uint16) []byte {
	return codec.AppendSub(nil, codec.NAWS, binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, columns), lines))
}

// TerminalType returns the answer to a subnegotiation, if that asks for the type and the option is agreed.
func (o *Options) TerminalType(option codec.Option, payload []byte, name string) []byte {
	const is, send = 0, 1
	if option != codec.TerminalType || !bytes.Equal(payload, []byte{send}) || !o.On(codec.WILL, option) {
		return nil
	}
	return codec.AppendSub(nil, option, append([]byte{is}, name...))
}
