package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

// wouldHear reports whether a client's keys would reach the host, provided that the host is connected.
func (c *console) wouldHear(client *client, now time.Duration) bool {
	return c.keyboard.mayType(client, c.transfer.isMoving(now))
}

// claimKeyboard reports whether a client's key may go to the host. If not, the keys that its session holds behind that
// one are dropped too.
func (c *console) claimKeyboard(client *client, now time.Duration) bool {
	if client.isVoid {
		client.droppedKeys.Store(true)
		return false
	}
	if c.host != nil && c.wouldHear(client, now) {
		c.heard(client, c.keyboard.claim(client, c.clients))
		return true
	}
	client.droppedKeys.Store(true)
	client.revoked.Store(true)
	if c.host != nil && !client.Watches {
		client.tellSeldom(c.whyUnheard(client, now), now)
	}
	return false
}

func (c *console) whyUnheard(client *client, now time.Duration) string {
	why, takes := "your keys are dropped until the file transfer ends", " t takes the keyboard"
	if !c.keyboard.inFile || !c.transfer.isMoving(now) {
		why, takes = c.keyboard.owner.label()+" has the keyboard, so your keys are dropped", " t takes it"
	}
	if client.Escape != 0 {
		why += "; " + ascii.Caret(client.Escape) + takes
	}
	return why
}

// heard passes the keyboard to a client that has typed, and names a new typist in the log.
func (c *console) heard(client *client, isNews bool) {
	if c.keyboard.owner != client {
		c.passKeyboard()
	}
	if isNews {
		c.markClient(client, "has the keyboard")
	}
}

// stopTyping is for a client that has closed its side.
func (c *console) stopTyping(client *client) {
	client.halfClosed = true
	c.keyboard.release(client)
	c.passKeyboard()
	c.flush()
}

// passKeyboard makes the client that should own the keyboard its owner, and tells the host what that changes.
func (c *console) passKeyboard() {
	next := c.keyboard.next(c.clients)
	if next == c.keyboard.owner {
		return
	}
	c.detachTransfer()
	c.keyboard.owner = next
	c.speakForKeyboard()
}

// window returns that of the client with the keyboard, or else the route's. Zero is unknown.
func (c *console) window() nvt.Window {
	if c.keyboard.owner != nil && c.keyboard.owner.window.Columns > 0 {
		return c.keyboard.owner.window
	}
	window := nvt.Window{Columns: c.settings.Terminal.Columns, Lines: c.settings.Terminal.Lines}
	if p := c.settings.Policy; p.LimitWindow {
		return window.LimitedTo(nvt.WindowOf(new(p.Outputs[policy.ToClient].Outcomes())))
	}
	return window
}

// speakForKeyboard tells the host if the window size or the NAO suggestions of the client with the keyboard have
// changed.
func (c *console) speakForKeyboard() {
	if c.host == nil {
		return
	}
	c.toHost = append(c.toHost, c.host.resize(c.window())...)
	var suggested [codec.NAOCount]codec.Value
	if c.keyboard.owner != nil {
		suggested = c.keyboard.owner.suggested
	}
	c.toHost = append(c.toHost, c.host.suggest(suggested)...)
}
