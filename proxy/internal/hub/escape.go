package hub

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
)

// So many clients are named in one line.
const maxNamed = 20

// handleCommand acts on the key that came after a client's escape.
func (c *console) handleCommand(client *client, key byte, now time.Duration) {
	switch {
	case key == 'w':
		client.tell("on this console: " + c.names() + "; " + c.whoTypes(client))
	case key == nvt.Quit:
		client.own = append(client.own, client.takeReset()...)
		client.tell("you have left")
		c.leave(client)
	case key == 't' && !client.Watches:
		c.seizeKeyboard(client)
	case key == 'r' && !client.Watches:
		c.release(client)
	case key == 'b' && !client.Watches:
		c.handleSignal(client, codec.BRK, now)
	case client.Watches:
		client.tell("after " + ascii.Caret(client.Escape) + ": ? help, w who is on, q leave")
	default:
		client.tell(fmt.Sprintf("after %s: ? help, w who is on, t take the keyboard, r release it, b break, q leave, "+
			"%[1]s send %[1]s", ascii.Caret(client.Escape)))
	}
}

func (c *console) seizeKeyboard(client *client) {
	before := cmp.Or(c.keyboard.fileOwner(), c.keyboard.shown())
	c.heard(client, c.keyboard.take(client, c.clients))
	if before != nil && before != c.keyboard.shown() {
		before.tell(client.label() + " has taken the keyboard")
	}
	client.tell(c.whoTypes(client))
}

func (c *console) release(client *client) {
	switch {
	case !c.settings.Exclusive:
		client.tell("anyone may type on this console")
		return
	case c.keyboard.release(client):
		client.revoked.Store(true) // or else the rest of a paste would take the keyboard again
		c.keyboard.lastHeard = 0
		c.markClient(client, "released the keyboard")
	}
	client.tell(c.whoTypes(client))
}

func (c *console) whoTypes(asker *client) string {
	switch client := c.keyboard.shown(); client {
	case nil:
		return "nobody has the keyboard"
	case asker:
		return "you have the keyboard"
	default:
		return client.label() + " has the keyboard"
	}
}

func (c *console) names() string {
	var names []string
	for _, client := range c.clients[:min(len(c.clients), maxNamed)] {
		name := client.label()
		if client.Watches {
			name += " watching"
		}
		names = append(names, name)
	}
	if more := len(c.clients) - maxNamed; more > 0 {
		names = append(names, fmt.Sprint("and ", more, " more"))
	}
	return strings.Join(names, ", ")
}

func (c *console) greeting(client *client) string {
	state := c.whoTypes(client)
	if client.Watches {
		state = "you only watch"
	}
	return fmt.Sprintf("this is %s; %s; %s ? for help", visible.Line(c.settings.Name), state,
		ascii.Caret(client.Escape))
}
