// Package hub keeps one connection to a host open for many clients. To each client's session, the hub looks like a
// Telnet host.
//
// A console makes all decisions, and has no socket, lock or clock. A [Hub] gives it those.
package hub

import (
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A Log keeps what the console shows.
type Log interface {
	// Write is given the host's text, and the window size that it was written for. Like Mark, it is called under the
	// hub's lock and must not block.
	Write(text []byte, window nvt.Window)
	// Mark adds a line from the proxy itself. With restarts, the host's next output is unrelated to what it sent
	// before.
	Mark(text string, restarts bool)
	// CatchUp is called with no lock, after each read of the host. It may work, but must not wait for a disk.
	CatchUp()
}

// Settings are what a reload may change.
type Settings struct {
	Name      string         // of the console's own route
	Policy    *policy.Policy // of the console's own route; it says what is negotiated with the host
	Terminal  policy.Terminal
	History   int
	Log       Log  // nil: none
	Exclusive bool // whoever types first keeps the keyboard
}

// A console is a host's state, its recent output and its clients.
type console struct {
	settings   Settings
	host       *hostLeg // nil while there is no connection
	down       string   // why, once that is known
	toHost     []byte
	unsentKeys int           // of toHost; the rest is negotiation
	printedAt  time.Duration // zero if the host never has

	clients  []*client // the earliest first
	keyboard keyboard
	joined   uint64

	output   output
	sequence sequence
	c1       c1Finder
	screen   screen
	transfer fileTransfer
	gaps     uint64
}

func newConsole(settings Settings) *console {
	c := &console{output: output{tail: &segment{}}}
	c.transfer.tracker.Reporting = true
	c.configure(settings)
	return c
}

// configure reports whether the host had to be told anything.
func (c *console) configure(settings Settings) (renegotiated bool) {
	c.settings = settings
	c.keyboard.exclusive, c.keyboard.kept = settings.Exclusive, c.keyboard.kept && settings.Exclusive
	output := &settings.Policy.Outputs[policy.ToClient]
	c.screen.history.setLimit(settings.History)
	c.c1.configure(output)
	if c.isOpaque() {
		c.sequence, c.output.openSequence = sequence{}, nil
	}
	c.screen.isUTF8 = c.c1.isUTF8
	c.screen.pictures = output.Decode == charset.Graphics
	if c.host != nil {
		c.negotiate(func() []byte {
			wire := c.host.configure(settings)
			renegotiated = len(wire) > 0
			return wire
		})
	}
	c.speakForKeyboard()
	return renegotiated
}

// connected starts a connection, on which nothing is agreed yet.
func (c *console) connected() {
	c.host = newHostLeg()
	c.tellState()
	c.toHost = c.host.configure(c.settings)
	c.speakForKeyboard()
	c.markRestart("the host is connected")
	if c.down != "" {
		c.announce("the host is back")
	}
	c.down = ""
}

// lost handles a connection that has ended, or a dial that has failed. Clients are told only of the first failure in a
// row.
func (c *console) lost(why string) {
	if c.down != "" {
		return
	}
	c.transfer.tracker.Stop()
	c.followReports(nil)
	if !c.sequence.parser.Idle() {
		c.publish(c.sequence.audience(), []byte{ascii.CAN})
	}
	c.sequence = sequence{}
	c.output.openSequence = nil
	c.publish(everyone, c.screen.restore())
	c.flush()
	c.append(segment{restarts: true})

	c.markRestart(why)
	c.down = why + "; the proxy keeps trying"
	c.announce(c.down)
	c.host = nil
	c.takeInput()
	revokeAllBut(nil, c.clients)
}

// takeInput removes and returns all that waits for the host.
func (c *console) takeInput() (wire []byte) {
	wire = c.toHost
	c.toHost = nil
	c.unsentKeys = 0
	for _, client := range c.clients {
		client.unsent = 0
	}
	return wire
}

// notice formats a message from the proxy, so that it gets a line of its own wherever the cursor is.
func notice(text string) []byte { return []byte(visible.NoticeOnNewLine(text)) }

func (c *console) announce(text string) {
	c.screen.handleText(notice(text))
	c.publish(everyone, notice(text))
	c.flush()
}

func (c *console) mark(text string) {
	if c.settings.Log != nil {
		c.settings.Log.Mark(text, false)
	}
}

func (c *console) markClient(client *client, what string) { c.mark(client.label() + " " + what) }

// markRestart also tells the log that the host's next output is unrelated to what came before.
func (c *console) markRestart(text string) {
	if c.settings.Log != nil {
		c.settings.Log.Mark(text, true)
	}
}

// fromHost decodes one read of the host, answers its negotiation, and passes its output to the clients.
func (c *console) fromHost(wire []byte, now time.Duration) {
	c.dropLaggards()
	if now-c.transfer.lastData[policy.ToClient] >= transfer.LongSilence {
		c.screen.modes.EndPrinting()
	}
	for h := c.host; len(wire) > 0; {
		var event nvt.Event
		event, wire = h.end.Next(wire)
		switch {
		case event.Kind == codec.Data:
			c.printedAt = max(1, now)
			c.handleOutput(event.Data, now)
		case event.Kind == codec.Signal:
			c.publishCommand(event.Wire)
		case event.Kind == codec.Negotiation:
			c.negotiate(func() []byte { return h.handleVerb(event) })
		case event.Payload != nil:
			c.negotiate(func() []byte { return h.handleSub(event) })
		}
	}
	c.flush()
}

// negotiate puts a change at its place in the output.
func (c *console) negotiate(take func() (reply []byte)) {
	c.flush()
	before := c.host.now
	c.toHost = append(c.toHost, take()...)
	if c.host.now != before {
		c.tellState()
		c.speakForKeyboard()
	}
}

func (c *console) join(how Joining) *client {
	c.joined++
	client := newClient(how, c.joined)
	c.catchUp(client)
	c.clients = append(c.clients, client)
	c.passKeyboard()
	if how.Watches {
		c.markClient(client, "joined to watch")
	} else {
		c.markClient(client, "joined")
	}
	if how.Escape != 0 {
		client.greeting = c.greeting(client)
	}
	return client
}

func (c *console) leave(leaving *client) {
	if leaving.hasLeft {
		return
	}
	leaving.hasLeft = true
	leaving.revoked.Store(true)
	c.markClient(leaving, "left")
	c.clients = slices.DeleteFunc(c.clients, func(other *client) bool { return other == leaving })
	leaving.at = nil
	leaving.replay = replay{}
	c.stopTyping(leaving)
}

// forgetHistory is for a console that passes to another route. The modes stay, since they are the host's.
func (c *console) forgetHistory() {
	c.showDoubted()
	c.screen.history.chunks = nil
	if c.down != "" {
		c.screen.handleText(notice(c.down))
	}
}

// probablyGone returns the clients that have half-closed and received all output, once the console is quiet. Only
// further output could show whether such a client has left or is still reading, and a shared host never closes to end
// its session.
func (c *console) probablyGone(now time.Duration) []*client {
	const quiet = time.Second
	if now-max(c.transfer.lastData[0], c.transfer.lastData[1]) < quiet {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.clients), func(client *client) bool {
		return !client.halfClosed || client.hasOutput()
	})
}
