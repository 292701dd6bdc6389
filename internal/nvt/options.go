package nvt

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A peer might answer each refusal with a new request for ever. So after this many refusals with no data between them,
// it gets no more answers.
const maxRefusals = 600

// Options holds one end's negotiation state. An option is identified by its code and by the verb with which this end
// accepts it, WILL or DO. The zero value refuses everything.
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

// Reconsider changes whether this end agrees to an option. It returns the bytes that turn the option off, or that
// request it if the other end asked earlier and was refused.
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

// Request returns the bytes that ask to turn an option on or off. It returns nothing if that has been asked already.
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

// answerVerb returns the reply to a verb from the other end.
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
