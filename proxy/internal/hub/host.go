package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/nvt"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// The options that hold for each client as they do for the host, by the verb with which a host says yes.
var mirrored = [...]struct {
	yes    codec.Command
	option codec.Option
}{
	{codec.WILL, codec.SuppressGoAhead}, {codec.WILL, codec.Echo}, {codec.WILL, codec.Binary},
	{codec.DO, codec.SuppressGoAhead}, {codec.DO, codec.Binary}, {codec.DO, codec.NAWS},
}

// A hostState is what the host has agreed and suggested.
type hostState struct {
	on  [len(mirrored)]bool
	nao [2][codec.NAOCount]naoState // by Direction
}

type naoState struct {
	on      bool
	payload string // of the host's last value
}

// A hostLeg is the hub's side of one connection to the host.
type hostLeg struct {
	settings   Settings
	decoder    codec.Decoder
	subs       nvt.Collector
	options    nvt.Options
	negotiator *negotiate.Negotiator // as for a client that refuses every NAO option
	now        hostState
	window     [2]uint16 // that the host has been told
}

func newHostLeg(settings Settings) *hostLeg {
	h := &hostLeg{settings: settings, negotiator: negotiate.New(settings.Policy)}
	for _, m := range mirrored {
		if !settings.Policy.Refuses(m.option) {
			h.options.Accept(m.yes.Answer(true), m.option)
		}
	}
	if settings.Terminal.Type != "" && !settings.Policy.Refuses(codec.TerminalType) {
		h.options.Accept(codec.WILL, codec.TerminalType)
	}
	return h
}

func (h *hostLeg) open() []byte { return h.say(h.negotiator.Open()) }

// state returns a copy. With no connection, nothing is agreed.
func (h *hostLeg) state() *hostState {
	if h == nil {
		return &hostState{}
	}
	return new(h.now)
}

func (h *hostLeg) sendsBinary() bool    { return h != nil && h.options.On(codec.DO, codec.Binary) }
func (h *hostLeg) receivesBinary() bool { return h.options.On(codec.WILL, codec.Binary) }

// say returns what is for the host, and refuses what is for a client.
func (h *hostLeg) say(messages []negotiate.Message) (wire []byte) {
	for _, m := range messages {
		if m.To == policy.Host {
			wire = m.Append(wire)
		} else if m.Command.Affirms() {
			wire = append(wire, h.say(h.negotiator.Verb(policy.Client, m.Command.Answer(false), m.Option))...)
		}
	}
	return wire
}

func (h *hostLeg) takeVerb(verb codec.Command, option codec.Option) (reply []byte) {
	d, p := negotiate.VerbDirection(policy.Host, verb), h.settings.Policy
	if !h.negotiator.Owns(d, option) || p.Refuses(option) || p.Outputs[d].Setting(option).Mode == policy.Refuse {
		reply = h.options.Answer(verb, option)
		for i, m := range mirrored {
			h.now.on[i] = h.options.On(m.yes.Answer(true), m.option)
		}
		return reply
	}
	if state := &h.now.nao[d][option.NAOIndex()]; state.on != verb.Affirms() {
		*state = naoState{on: verb.Affirms()}
	}
	return h.say(h.negotiator.Verb(policy.Host, verb, option))
}

func (h *hostLeg) takeSub(option codec.Option, payload []byte) (reply []byte) {
	if !option.IsNAO() || len(payload) == 0 || codec.Role(payload[0]) > codec.DS {
		return h.options.TerminalType(option, payload, h.settings.Terminal.Type)
	}
	role := codec.Role(payload[0])
	d := negotiate.RoleDirection(policy.Host, role)
	value, err := codec.ParseValue(option, payload[1:])
	if err != nil || !h.negotiator.Owns(d, option) {
		return nil
	}
	messages, err := h.negotiator.Value(policy.Host, role, option, value)
	if err == nil {
		h.now.nao[d][option.NAOIndex()] = naoState{true, string(payload)}
	}
	return h.say(messages)
}

// resize returns what tells the host of a window that is known and has changed.
func (h *hostLeg) resize(columns, lines uint16) []byte {
	switch window := [2]uint16{columns, lines}; {
	case !h.options.On(codec.WILL, codec.NAWS):
		h.window = [2]uint16{}
	case window != h.window && window != [2]uint16{}:
		h.window = window
		return append(nvt.Window(columns, lines), h.say(h.negotiator.Resize(columns, lines))...)
	}
	return nil
}

// fromHost takes what the host has sent.
func (c *console) fromHost(wire []byte, now time.Duration) {
	for h := c.host; len(wire) > 0; {
		event, n := h.decoder.Next(wire)
		wire = wire[n:]
		switch payload, whole := h.subs.Take(event); {
		case event.Kind == codec.Data:
			h.options.HeardData()
			c.takeOutput(event.Data, now)
		case event.Kind == codec.Signal:
			c.publishCommand(event.Wire)
		case event.Kind == codec.Negotiation:
			c.negotiate(func() []byte { return h.takeVerb(event.Command, event.Option) })
		case whole:
			c.negotiate(func() []byte { return h.takeSub(event.Option, payload) })
		}
	}
	c.flush()
}

// negotiate puts a change at its place in the output.
func (c *console) negotiate(take func() (reply []byte)) {
	c.flush()
	before := c.host.now
	if c.toHost = append(c.toHost, take()...); c.host.now != before {
		c.tellState()
		c.sayWindow()
	}
}
