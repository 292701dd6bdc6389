package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// fromClient decodes what a session has sent, and acts on its keys and commands.
func (c *console) fromClient(client *client, wire []byte, now time.Duration) {
	for len(wire) > 0 && !client.hasLeft {
		var event nvt.Event
		event, wire = client.end.Next(wire)
		switch {
		case event.Kind == codec.Data:
			c.handleKeys(client, event.Data, now)
		case event.Kind == codec.Signal:
			c.handleSignal(client, event.Command, now)
		case event.Kind == codec.Negotiation:
			// If the host has already agreed to an option, a session's verb for it is only the answer to the hub's
			// request.
			d := negotiate.VerbDirection(policy.Client, event.Command)
			if !event.Option.IsNAO() || !client.told[d][event.Option.NAOIndex()].on {
				client.own = append(client.own, client.end.Answer(event)...)
			}
		case len(event.Payload) > 0:
			c.handleClientSub(client, event.Option, event.Payload, now)
		}
	}
	c.flush()
}

// handleKeys passes a client's data to the host. Reports that a terminal sends by itself do not count as typing.
func (c *console) handleKeys(client *client, keys []byte, now time.Duration) {
	size := ecma48.ReportSize(keys, c.screen.modes.MouseIsOn())
	c.sendAnswer(client, keys[:size], now)
	if size < len(keys) && c.claimKeyboard(client, now) {
		c.sendKeys(client, keys[size:], now)
	}
}

// sendAnswer passes on input that was not typed, such as the answer to a query. It does so only for the client with the
// keyboard.
func (c *console) sendAnswer(client *client, answer []byte, now time.Duration) {
	if client == c.keyboard.owner && c.host != nil && len(answer) > 0 {
		c.sendKeys(client, answer, now)
	}
}

func (c *console) handleSignal(client *client, command codec.Command, now time.Duration) {
	isKey := command >= codec.BRK && command <= codec.EL
	switch {
	// The host's own answer would be output like any other, and go to everyone.
	case command == codec.AYT && c.host == nil:
		client.show([]byte(visible.BracketedNotice("yes, but the host is not connected")))
	case command == codec.AYT:
		client.show([]byte(visible.BracketedNotice("yes")))
	case isKey && c.claimKeyboard(client, now), command == codec.DM && client == c.keyboard.owner && c.host != nil:
		if command == codec.BRK {
			c.markClient(client, "sent a break")
		}
		c.queueKeys(client, []byte{byte(codec.IAC), byte(command)})
	}
}

func (c *console) handleClientSub(client *client, option codec.Option, payload []byte, now time.Duration) {
	switch window, isWindow := nvt.ParseWindow(payload); {
	case option == codec.NAWS && isWindow:
		client.window = window
		c.speakForKeyboard()
	case option == nvt.Escaped && client.Escape != 0:
		c.handleCommand(client, payload[0], now)
	case option == nvt.Answers:
		c.sendAnswer(client, payload, now)
	case option.IsNAO() && len(payload) > 1 && codec.Role(payload[0]) == codec.DR:
		client.suggested[option.NAOIndex()], _ = codec.ParseValue(option, payload[1:]) // an invalid one is none
		c.speakForKeyboard()
	}
}

func (c *console) sendKeys(client *client, keys []byte, now time.Duration) {
	c.scanInput(keys, now)
	switch clientBinary, hostBinary := client.end.ReceivesBinary(), c.host.end.SendsBinary(); {
	case hostBinary && !clientBinary:
		keys = client.end.Unframe(nil, keys)
	case clientBinary && !hostBinary:
		keys = nvt.FrameKeys(keys)
	}
	c.queueKeys(client, codec.AppendData(nil, keys))
}

func (c *console) queueKeys(client *client, wire []byte) {
	c.toHost = append(c.toHost, wire...)
	c.unsentKeys += len(wire)
	client.unsent += len(wire)
}

// mustWait reports whether a client's input cannot be taken yet. A command for the console never waits.
func (c *console) mustWait(client *client, wire []byte, now time.Duration) bool {
	firstDial := c.host == nil && c.down == ""
	isFull := client.unsent >= maxUnsentPerClient || c.unsentKeys >= maxUnsent
	return (firstDial || isFull) && !client.isVoid && c.wouldHear(client, now) && !nvt.IsCommand(wire)
}
