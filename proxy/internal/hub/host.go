package hub

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// These options are mirrored from the host to each client. Each is listed with the verb by which a host agrees to it.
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

// hostHandles is the NAO payload by which a data sender says that it will do the work itself.
const hostHandles = string(rune(codec.DS)) + "\x00"

func (s *hostState) hint() (hint nvt.Hint) {
	for _, option := range [...]codec.Option{codec.NAOLFD, codec.NAOVTD, codec.NAOFFD} {
		if s.nao[policy.ToClient][option.NAOIndex()].payload == hostHandles {
			hint |= nvt.MeansLF
		}
	}
	return hint
}

// A hostLeg is the hub's side of one connection to the host.
type hostLeg struct {
	end        nvt.End
	negotiator *negotiate.Negotiator // as for a client that refuses every NAO option, but for those of suggest
	now        hostState

	suggested [codec.NAOCount]codec.Value
	wants     [2][codec.NAOCount]bool // the host has asked, whatever the answer was
}

func newHostLeg() *hostLeg { return &hostLeg{negotiator: negotiate.New(&policy.Policy{})} }

// configure returns the Telnet commands that apply new settings. An option that the host requested and was refused is
// offered if it is now allowed.
func (h *hostLeg) configure(settings Settings) (wire []byte) {
	h.end.Terminal = settings.Terminal.Type
	p := *settings.Policy
	for _, m := range mirrored {
		wire = append(wire, h.end.Reconsider(m.yes.Answer(true), m.option, !p.Refuses(m.option))...)
	}
	wire = append(wire, h.end.Reconsider(codec.WILL, codec.TerminalType, settings.Terminal.Type != "" &&
		!p.Refuses(codec.TerminalType))...)
	h.mirror()

	for d := range policy.Direction(2) {
		for i, option := range codec.NAOOptions() {
			if h.wants[d][i] && !h.negotiator.Accepts(d, option) {
				p.Outputs[d].Options[i].Offer[policy.Host] = true
			}
		}
	}
	wire = append(wire, h.say(h.negotiator.SetPolicy(&p))...)
	for d := range policy.Direction(2) {
		for i, option := range codec.NAOOptions() {
			if !h.negotiator.Accepts(d, option) {
				h.now.nao[d][i] = naoState{}
			}
		}
	}
	return wire
}

func (h *hostLeg) mirror() {
	for i, m := range mirrored {
		h.now.on[i] = h.end.On(m.yes.Answer(true), m.option)
	}
}

// state returns a copy. With no connection, nothing is agreed.
func (h *hostLeg) state() *hostState {
	if h == nil {
		return &hostState{}
	}
	return new(h.now)
}

func (h *hostLeg) sendsBinary() bool { return h != nil && h.end.ReceivesBinary() }

// say returns the messages that are addressed to the host. Requests addressed to the client are refused on its behalf.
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

func (h *hostLeg) handleVerb(event nvt.Event) (reply []byte) {
	verb, option := event.Command, event.Option
	d := negotiate.VerbDirection(policy.Host, verb)
	accepts := h.negotiator.Accepts(d, option)
	// A refusal of an option that the proxy does not accept only acknowledges the proxy's own refusal.
	if option.IsNAO() && (accepts || verb.Affirms()) {
		h.wants[d][option.NAOIndex()] = verb.Affirms()
	}
	if !accepts {
		reply = h.end.Answer(event)
		h.mirror()
		return reply
	}
	if state := &h.now.nao[d][option.NAOIndex()]; state.on != verb.Affirms() {
		*state = naoState{on: verb.Affirms()}
	}
	return h.say(h.negotiator.Verb(policy.Host, verb, option))
}

func (h *hostLeg) handleSub(event nvt.Event) (reply []byte) {
	option, payload := event.Option, event.Payload
	if !option.IsNAO() || len(payload) == 0 || codec.Role(payload[0]) > codec.DS {
		return h.end.Answer(event)
	}
	role := codec.Role(payload[0])
	d := negotiate.RoleDirection(policy.Host, role)
	value, err := codec.ParseValue(option, payload[1:])
	if err != nil || !h.negotiator.Accepts(d, option) {
		return nil
	}
	messages, err := h.negotiator.Value(policy.Host, role, option, value)
	if err == nil {
		state := &h.now.nao[d][option.NAOIndex()]
		state.on = true
		state.payload = string(payload)
	}
	return h.say(messages)
}

// resize returns the NAWS message for the host, if the window size is known and has changed.
func (h *hostLeg) resize(window nvt.Window) []byte {
	if window == (nvt.Window{}) {
		return nil
	}
	wire := h.end.Resize(window)
	if h.end.On(codec.WILL, codec.NAWS) {
		wire = append(wire, h.say(h.negotiator.Resize(window.Columns, window.Lines))...)
	}
	return wire
}

// suggest returns the NAO values that pass a client's wishes on to the host, for work that the host has agreed to do.
// Each client's own session does all other work.
func (h *hostLeg) suggest(values [codec.NAOCount]codec.Value) (wire []byte) {
	for i, option := range codec.NAOOptions() {
		value := values[i]
		if !value.IsSpecific() || h.now.nao[policy.ToClient][i].payload != hostHandles {
			value = codec.Value{}
		}
		if value == h.suggested[i] {
			continue
		}
		h.suggested[i] = value
		var messages []negotiate.Message
		if value.IsSpecific() {
			messages = h.negotiator.Verb(policy.Client, codec.WILL, option)
			more, _ := h.negotiator.Value(policy.Client, codec.DR, option, value) // the verb has agreed it
			messages = append(messages, more...)
		} else {
			messages = h.negotiator.Verb(policy.Client, codec.WONT, option)
		}
		isForClient := func(m negotiate.Message) bool { return m.To == policy.Client }
		wire = append(wire, h.say(slices.DeleteFunc(messages, isForClient))...)
	}
	return wire
}
