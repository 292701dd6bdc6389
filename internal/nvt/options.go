package nvt

import (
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

// answerVerb takes the other end's verb, and returns the reply.
func (o *Options) answerVerb(verb codec.Command, option codec.Option) []byte {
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
