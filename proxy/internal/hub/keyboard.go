package hub

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

// wouldHear reports whether a client's keys would reach the host, provided that the host is connected.
func (c *console) wouldHear(client *client, now time.Duration) bool {
	holder := cmp.Or(c.transfer.holder(now), c.holder)
	return !client.Watches && (holder == nil || holder == client)
}

// claimKeyboard reports whether a client's key may go to the host. If not, the keys that its session holds behind that
// one are dropped too.
func (c *console) claimKeyboard(client *client, now time.Duration) bool {
	if c.host != nil && c.wouldHear(client, now) {
		c.giveKeyboard(client)
		return true
	}
	client.droppedKeys.Store(true)
	client.revoked.Store(true)
	if c.host != nil && !client.Watches {
		client.tellSeldom(c.whyUnheard(client, now), now)
	}
	return false
}

// revokeAllBut has every other client's session drop the keys that it still holds for pacing.
func (c *console) revokeAllBut(keeper *client) {
	for _, client := range c.clients {
		if client != keeper {
			client.revoked.Store(true)
		}
	}
}

func (c *console) whyUnheard(client *client, now time.Duration) string {
	why, takes := "your keys are dropped until the file transfer ends", " t takes the keyboard"
	if c.transfer.holder(now) == nil {
		why, takes = c.holder.label()+" has the keyboard, so your keys are dropped", " t takes it"
	}
	if client.Escape != 0 {
		why += "; " + ascii.Caret(client.Escape) + takes
	}
	return why
}

func (c *console) giveKeyboard(client *client) {
	// A client that has half-closed keeps its waiting input, which still goes to the host.
	if !client.halfClosed {
		c.keys++
		client.lastKey = c.keys
		if c.settings.Exclusive && c.holder != client {
			c.holder = client
			c.revokeAllBut(client)
		}
	}
	if c.keyboard != client {
		c.passKeyboard()
	}
	if c.typist != client.number {
		c.typist = client.number
		c.markClient(client, "has the keyboard")
	}
}

// shownKeyboard returns who is said to have the keyboard, or nil.
func (c *console) shownKeyboard() *client {
	if c.settings.Exclusive {
		return c.holder
	}
	return c.keyboard
}

// stopTyping is for a client that has closed its side.
func (c *console) stopTyping(client *client) {
	client.halfClosed = true
	if c.holder == client {
		c.holder = nil
	}
	c.passKeyboard()
	c.flush()
}

// passKeyboard gives the keyboard to the client that typed last, or else to the earliest client that may type.
func (c *console) passKeyboard() {
	var next *client
	for _, client := range c.clients {
		if client.mayType() && (next == nil || client.lastKey > next.lastKey) {
			next = client
		}
	}
	if next == c.keyboard {
		return
	}
	c.detachTransfer()
	c.keyboard = next
	c.speakForKeyboard()
}

// window returns that of the client with the keyboard, or else the route's. Zero is unknown.
func (c *console) window() nvt.Window {
	if c.keyboard != nil && c.keyboard.window.Columns > 0 {
		return c.keyboard.window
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
	if c.keyboard != nil {
		suggested = c.keyboard.suggested
	}
	c.toHost = append(c.toHost, c.host.suggest(suggested)...)
}
