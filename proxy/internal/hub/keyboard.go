package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/internal/nvt"
)

// wouldHear reports whether nothing keeps a client's keys from a host that is connected.
func (c *console) wouldHear(client *client, now time.Duration) bool {
	holder := c.transfer.holder(now)
	return !client.Watches && (holder == nil || holder == client)
}

// takeKeyboard reports whether a client's key is heard.
func (c *console) takeKeyboard(client *client, now time.Duration) bool {
	if client.Watches || c.host == nil {
		return false
	}
	if !c.wouldHear(client, now) {
		client.tellSeldom("your keys are dropped until the file transfer ends", now)
		return false
	}
	// What is left of the input of one that has closed its side still goes to the host.
	if !client.halfClosed {
		c.keys++
		client.lastKey = c.keys
	}
	if c.keyboard != client {
		c.passKeyboard()
	}
	return true
}

// stopTyping is for a client that has closed its side.
func (c *console) stopTyping(client *client) {
	client.halfClosed = true
	c.passKeyboard()
	c.flush()
}

// passKeyboard gives it to the last client to type, or else to the earliest that may.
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
	// A transfer is one client's, and so is what may be one.
	c.transfer.tracker.ShowAll()
	c.transfer.tracker.Abandon()
	c.followReports(nil)
	c.keyboard = next
	c.sayWindow()
}

// window returns that of the client with the keyboard, or else the route's. Zero is unknown.
func (c *console) window() nvt.Window {
	if c.keyboard != nil && c.keyboard.window.Columns > 0 {
		return c.keyboard.window
	}
	return nvt.Window{Columns: c.settings.Terminal.Columns, Lines: c.settings.Terminal.Lines}
}

func (c *console) sayWindow() {
	if c.host != nil {
		c.toHost = append(c.toHost, c.host.resize(c.window())...)
	}
}
