// Package hub keeps one host's connection open for many clients. To each it is a host that speaks Telnet.
//
// A console makes all decisions, and has no socket, lock or clock. A [Hub] gives it those.
package hub

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

// Settings are what a reload may change.
type Settings struct {
	Policy   *policy.Policy // of the console's own route; it says what is negotiated with the host
	Terminal policy.Terminal
	History  int
	Logged   bool
}

// A console is a host's state, its recent output and its clients.
type console struct {
	settings Settings
	host     *hostLeg // nil while there is no connection
	down     string   // why, once that is known
	toHost   []byte
	shown    []byte // for the log: the text since it was last taken

	clients  []*client // the earliest first
	keyboard *client   // nil if no client may type
	keys     uint64    // counts typing, to tell who typed last
	joined   uint64

	output   output
	sequence sequence
	history  history
	transfer fileTransfer
	gaps     uint64
}

func newConsole(settings Settings) *console {
	return &console{settings: settings, output: output{tail: &segment{}}}
}

// connected starts a connection, on which nothing is agreed yet.
func (c *console) connected() {
	c.host = newHostLeg()
	c.tellState()
	c.toHost = c.host.configure(c.settings)
	c.sayWindow()
	if c.down != "" {
		c.announce("the host is back")
	}
	c.down = ""
}

// configure reports whether the host had to be told anything.
func (c *console) configure(settings Settings) (renegotiated bool) {
	c.settings = settings
	if c.host != nil {
		c.negotiate(func() []byte {
			wire := c.host.configure(settings)
			renegotiated = len(wire) > 0
			return wire
		})
	}
	c.sayWindow()
	return renegotiated
}

// lost ends a connection, or says that one could not be made. Clients hear only of the first failure.
func (c *console) lost(why string) {
	if c.down == "" {
		c.announce(why)
	}
	c.host, c.down, c.toHost, c.transfer, c.sequence = nil, cmp.Or(c.down, why), nil, fileTransfer{}, sequence{}
}

// notice makes a line of the proxy's own, wherever the cursor is.
func notice(text string) []byte { return []byte("\r\nnaoproxy: " + text + "\r\n") }

func (c *console) announce(text string) {
	c.history.add(notice(text), c.settings.History)
	c.publish(audience{}, notice(text))
	c.flush()
}

// Joining says how a client takes part.
type Joining struct {
	Session    uint64
	Watches    bool // nothing that it sends reaches the host
	History    int  // the most that it gets
	AskWindow  bool // even if the host has not
	TakesHints bool // its session formats the output, and would not pass a hint on
}

func (c *console) join(how Joining) *client {
	c.joined++
	k := newClient(how, c.joined)
	k.own = k.follow(c.host.state())
	k.history, k.alternate = c.history.last(min(how.History, c.settings.History)), c.history.alternate
	if len(k.history) == 0 {
		k.history = nil
		k.alternate = false
	}
	if c.down != "" && !bytes.HasSuffix(k.history, notice(c.down)[2:]) {
		k.history = slices.Concat(k.history, notice(c.down))
	}
	k.at, k.historyIsBinary = c.output.tail, c.host.sendsBinary()
	c.clients = append(c.clients, k)
	c.passKeyboard()
	return k
}

func (c *console) leave(k *client) {
	c.clients = slices.DeleteFunc(c.clients, func(other *client) bool { return other == k })
	k.at = nil
	k.history = nil
	c.stopTyping(k)
}

// stopTyping is for a client that has closed its side.
func (c *console) stopTyping(k *client) {
	k.halfClosed = true
	if c.transfer.client == k {
		c.transfer.client = nil
	}
	c.passKeyboard()
}

// probablyGone returns the clients that have closed their side and had all output, once the console is quiet.
// Only more output could tell one that has left from one that still reads, and the host never closes for either.
func (c *console) probablyGone(now time.Duration) []*client {
	const quiet = time.Second
	if now-c.transfer.lastSeen < quiet {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.clients), func(k *client) bool { return !k.halfClosed || k.hasOutput() })
}

// passKeyboard gives it to the last client to type, or else to the earliest that may.
func (c *console) passKeyboard() {
	c.keyboard = nil
	for _, k := range c.clients {
		if k.mayType() && (c.keyboard == nil || k.lastKey > c.keyboard.lastKey) {
			c.keyboard = k
		}
	}
	c.sayWindow()
}

// window returns that of the client with the keyboard, or else the route's. Zero is unknown.
func (c *console) window() nvt.Window {
	if k := c.keyboard; k != nil && k.window.Columns > 0 {
		return k.window
	}
	return nvt.Window{Columns: c.settings.Terminal.Columns, Lines: c.settings.Terminal.Lines}
}

func (c *console) sayWindow() {
	if c.host != nil {
		c.toHost = append(c.toHost, c.host.resize(c.window())...)
	}
}

// The host is read until the quickest client is this far behind.
const readAhead = 256 << 10

// awaited returns the clients of which one must take more before the host is read, or none if it may be read now.
func (c *console) awaited(now time.Duration) (slow []*client) {
	candidates := c.clients
	if k := c.transfer.client; k != nil && c.transfer.active(now) {
		candidates = []*client{k}
	}
	for _, k := range candidates {
		// One that has closed its side may only be draining, so it counts only if nobody can type.
		if k.Watches || k.at == nil || k.halfClosed && c.keyboard != nil {
			continue
		}
		if c.output.behind(k) < readAhead {
			return nil
		}
		slow = append(slow, k)
	}
	return slow
}
