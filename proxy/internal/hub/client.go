package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A client is one session's side of the console.
type client struct {
	Joining
	number     uint64 // in the order of joining
	halfClosed bool
	lastKey    uint64
	window     nvt.Window

	// What it has yet to read, in this order:
	own             []byte // negotiation
	history         []byte
	at              *segment // nil after it has fallen behind
	historyIsBinary bool
	alternate       bool // the screen that it is on

	end       nvt.End    // the hub's side of its connection
	state     *hostState // as of the output that it has read
	told      [2][codec.NAOCount]naoState
	hint      nvt.Hint
	suggested [codec.NAOCount]string // by its session, as on the wire

}

func newClient(how Joining, number uint64) *client {
	k := &client{Joining: how, number: number}
	k.end.MarksTime = true
	k.end.Accept(codec.WILL, codec.SuppressGoAhead, codec.Binary)
	k.end.Accept(codec.DO, codec.SuppressGoAhead, codec.Binary, codec.NAWS)
	return k
}

func (k *client) mayType() bool { return !k.Watches && !k.halfClosed }

func (k *client) hasOutput() bool {
	return k.own != nil || k.history != nil || k.at == nil || k.at.next != nil
}

// follow returns what makes the host's state hold for the client.
func (k *client) follow(state *hostState) (wire []byte) {
	for i, m := range mirrored {
		wire = append(wire, k.end.Request(m.yes, m.option, state.on[i] || m.option == codec.NAWS && k.AskWindow)...)
	}
	for d, yes := range [...]codec.Command{policy.ToClient: codec.DO, policy.ToHost: codec.WILL} {
		for i, option := range codec.NAOOptions() {
			told, now := k.told[d][i], state.nao[d][i]
			if policy.Direction(d) == policy.ToClient {
				now.payload = k.payloadFor(i, now)
			}
			k.told[d][i] = now
			// Only turning an option off takes back a value.
			if told.on && (!now.on || now.payload == "" && told.payload != "") {
				wire = codec.AppendNegotiation(wire, yes+1, option)
				told = naoState{}
			}
			if now.on && !told.on {
				wire = codec.AppendNegotiation(wire, yes, option)
			}
			if now.payload != told.payload {
				wire = codec.AppendSub(wire, option, []byte(now.payload))
			}
		}
	}
	k.state = state
	if hint := state.hint(); k.TakesHints && hint != k.hint {
		k.hint = hint
		wire = hint.Append(wire)
	}
	return wire
}

// payloadFor hands work back to the session if the host has taken it on without hearing how this client wants it done.
func (k *client) payloadFor(index int, host naoState) string {
	if !host.on {
		k.suggested[index] = ""
	}
	if host.payload == hostHandles && k.suggested[index] != "" && k.suggested[index] != host.heard {
		return string([]byte{byte(codec.DS), 255})
	}
	return host.payload
}

func (k *client) takeSuggestion(option codec.Option, payload []byte) {
	i := option.NAOIndex()
	handedBack := k.told[policy.ToClient][i].payload != k.state.nao[policy.ToClient][i].payload
	switch value, err := codec.ParseValue(option, payload); {
	case err == nil && value.IsSpecific():
		k.suggested[i] = string(payload)
	case !handedBack: // otherwise the session has only agreed to take the work
		k.suggested[i] = ""
	}
	k.own = append(k.own, k.follow(k.state)...)
}

// fromClient takes what a session has sent.
func (c *console) fromClient(k *client, wire []byte, now time.Duration) {
	for len(wire) > 0 {
		var event nvt.Event
		event, wire = k.end.Next(wire)
		switch {
		case event.Kind == codec.Data:
			if c.takeKeyboard(k, now) {
				c.sendKeys(k, event.Data, now)
			}
		case event.Kind == codec.Signal:
			isKey := event.Command >= codec.BRK && event.Command <= codec.EL
			if isKey && c.takeKeyboard(k, now) || event.Command == codec.DM && k == c.keyboard && c.host != nil {
				c.toHost = append(c.toHost, event.Wire...)
			}
		case event.Kind == codec.Negotiation:
			// What a session says of an option that the host has agreed to is only its answer.
			if !event.Option.IsNAO() || !k.told[negotiate.VerbDirection(policy.Client, event.Command)][event.Option.NAOIndex()].on {
				k.own = append(k.own, k.end.Answer(event)...)
			}
		case event.Payload != nil:
			c.takeClientSub(k, event.Option, event.Payload, now)
		}
	}
	c.flush()
}

func (c *console) takeClientSub(k *client, option codec.Option, payload []byte, now time.Duration) {
	switch window, isWindow := nvt.ParseWindow(payload); {
	case option == codec.NAWS && isWindow:
		k.window = window
		c.sayWindow()
	case option == nvt.Answers && k == c.keyboard && c.host != nil && len(payload) > 0:
		c.sendKeys(k, payload, now)
	case option.IsNAO() && len(payload) > 1 && codec.Role(payload[0]) == codec.DR:
		k.takeSuggestion(option, payload[1:])
	}
}

// takeKeyboard reports whether a client's key is heard.
func (c *console) takeKeyboard(k *client, now time.Duration) bool {
	t := &c.transfer
	if !k.mayType() || c.host == nil || t.client != nil && t.client != k && t.active(now) {
		return false
	}
	c.keys++
	k.lastKey = c.keys
	t.client = k
	if c.keyboard != k {
		c.passKeyboard()
	}
	return true
}

func (c *console) sendKeys(k *client, keys []byte, now time.Duration) {
	c.scanInput(keys, now)
	switch clientBinary, hostBinary := k.end.ReceivesBinary(), c.host.end.SendsBinary(); {
	case hostBinary && !clientBinary:
		keys = k.end.Unframe(nil, keys)
	case clientBinary && !hostBinary:
		keys = nvt.FrameKeys(keys)
	}
	c.toHost = codec.AppendData(c.toHost, keys)
}
