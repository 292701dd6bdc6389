package hub

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/nvt"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A client is one session's side of the console.
type client struct {
	Joining
	number         uint64 // in the order of joining
	halfClosed     bool
	lastKey        uint64
	columns, lines uint16

	// What it has yet to read, in this order:
	own             []byte // negotiation
	history         []byte
	at              *segment // nil after it has fallen behind
	historyIsBinary bool
	alternate       bool // the screen that it is on

	decoder   codec.Decoder
	subs      nvt.Collector
	options   nvt.Options
	state     *hostState // as of the output that it has read
	told      [2][codec.NAOCount]naoState
	hint      nvt.Hint
	suggested [codec.NAOCount]string // by its session, as on the wire
	// For a client whose BINARY is not the host's:
	input, output nvt.Unframer
	afterCR       bool
}

func newClient(how Joining, number uint64) *client {
	k := &client{Joining: how, number: number}
	k.options.MarksTime = true
	k.options.Accept(codec.WILL, codec.SuppressGoAhead, codec.Binary)
	k.options.Accept(codec.DO, codec.SuppressGoAhead, codec.Binary, codec.NAWS)
	return k
}

func (k *client) mayType() bool { return !k.Watches && !k.halfClosed }

func (k *client) hasOutput() bool {
	return k.own != nil || k.history != nil || k.at == nil || k.at.next != nil
}

// follow returns what makes the host's state hold for the client.
func (k *client) follow(state *hostState) (wire []byte) {
	for i, m := range mirrored {
		wire = append(wire, k.options.Request(m.yes, m.option, state.on[i] || m.option == codec.NAWS && k.AskWindow)...)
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
				wire, told = codec.AppendNegotiation(wire, yes+1, option), naoState{}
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

// appendFramed appends the host's data. Framing changes only once it is settled that the client's BINARY differs.
func (k *client) appendFramed(dst, wire []byte, hostBinary bool) []byte {
	afterCR := k.afterCR
	k.afterCR = wire[len(wire)-1] == ascii.CR
	state := k.options.State(codec.WILL, codec.Binary)
	if !hostBinary || state != negotiate.No {
		return k.output.Append(dst, wire, hostBinary || state != negotiate.Yes)
	}
	// The client drops a NUL after CR, so one that is data needs another.
	if afterCR && wire[0] == ascii.NUL {
		dst = append(dst, ascii.NUL)
	}
	return append(dst, bytes.ReplaceAll(wire, []byte("\r\x00"), []byte("\r\x00\x00"))...)
}

// fromClient takes what a session has sent.
func (c *console) fromClient(k *client, wire []byte, now time.Duration) {
	for len(wire) > 0 {
		event, n := k.decoder.Next(wire)
		wire = wire[n:]
		switch payload, whole := k.subs.Take(event); {
		case event.Kind == codec.Data:
			if k.options.HeardData(); c.takeKeyboard(k, now) {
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
				k.own = append(k.own, k.options.Answer(event.Command, event.Option)...)
			}
		case whole:
			c.takeClientSub(k, event.Option, payload, now)
		}
	}
	c.flush()
}

func (c *console) takeClientSub(k *client, option codec.Option, payload []byte, now time.Duration) {
	switch columns, lines, isWindow := nvt.ParseWindow(payload); {
	case option == codec.NAWS && isWindow:
		k.columns, k.lines = columns, lines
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
	if k.lastKey, t.client = c.keys, k; c.keyboard != k {
		c.passKeyboard()
	}
	return true
}

func (c *console) sendKeys(k *client, keys []byte, now time.Duration) {
	c.scanInput(keys, now)
	switch clientBinary, hostBinary := k.options.On(codec.DO, codec.Binary), c.host.receivesBinary(); {
	case hostBinary && !clientBinary:
		keys = k.input.Append(nil, keys, false)
	case clientBinary && !hostBinary:
		keys = nvt.Frame(keys)
	}
	c.toHost = codec.AppendData(c.toHost, keys)
}
