package transport

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A peer that answers each refusal with a new request gets no more after this many with no data between them.
const maxRefusals = 600

// options are an adapter's side of negotiation. Each map has the options that it agrees to.
type options struct {
	ours, theirs map[codec.Option]*negotiate.State
	marksTime    bool // it answers TIMING-MARK, which never stays on
	refusals     int  // only the writer uses it
}

// agreed is what framing depends on.
type agreed struct{ sendsBinary, receivesBinary bool }

func agreeingTo(list ...codec.Option) map[codec.Option]*negotiate.State {
	states := map[codec.Option]*negotiate.State{}
	for _, option := range list {
		states[option] = new(negotiate.State)
	}
	return states
}

func isOn(state *negotiate.State) bool { return state != nil && *state == negotiate.Yes }

func (o *options) agreed() agreed {
	return agreed{isOn(o.ours[codec.Binary]), isOn(o.theirs[codec.Binary])}
}

func (o *options) state(verb codec.Command, option codec.Option) *negotiate.State {
	if verb == codec.DO || verb == codec.DONT {
		return o.ours[option]
	}
	return o.theirs[option]
}

// request returns a WILL or a DO for an option that is agreed to.
func (o *options) request(verb codec.Command, option codec.Option) []byte {
	o.state(verb.Answer(true), option).Request(true)
	return codec.AppendNegotiation(nil, verb, option)
}

func (o *options) answer(verb codec.Command, option codec.Option) []byte {
	reply := negotiate.Silent
	switch state := o.state(verb, option); {
	case state != nil:
		reply = state.Receive(verb.Affirms(), true)
	case verb == codec.DO && option == codec.TimingMark && o.marksTime:
		reply = negotiate.Affirm
	case verb.Affirms() && o.refusals < maxRefusals:
		o.refusals++
		reply = negotiate.Deny
	}
	if reply == negotiate.Silent {
		return nil
	}
	return codec.AppendNegotiation(nil, verb.Answer(reply == negotiate.Affirm), option)
}
