package admit

import (
	"strconv"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	terminalTimeout = time.Second
	// A client that sends this much without answering is not going to.
	maxEarlyInput = 64 << 10
)

// choosePolicy applies the route's rules, and asks for the terminal type if they need it.
func (c *Client) choosePolicy() {
	if c.Route.ListenProtocol != policy.TelnetProtocol {
		terminal, _ := c.knownTerminal()
		c.Terminal = escaped(terminal.Type)
		c.Policy = c.Route.PolicyFor(c.addrs.client.Addr(), func() string { return terminal.Type })
		return
	}
	c.Policy = c.Route.PolicyFor(c.addrs.client.Addr(), func() string {
		if c.Query == nil {
			c.Query = askTerminal(c.Conns[policy.Client])
			c.Terminal = escaped(c.Query.Name())
		}
		return c.Query.Name()
	})
}

// escaped makes a peer's text safe to show.
func escaped(text string) string {
	quoted := strconv.QuoteToASCII(text)
	return quoted[1 : len(quoted)-1]
}

// askTerminal leaves any failure of the connection for the session to find, after it has relayed what came before.
func askTerminal(conn transport.Conn) *core.TerminalQuery {
	query := &core.TerminalQuery{}
	var buffer transport.Buffer
	defer buffer.Release()
	say := func(reply []byte) {
		if len(reply) > 0 {
			_ = conn.Write(&buffer, reply, false)
		}
	}
	defer time.AfterFunc(terminalTimeout+linger, conn.Close).Stop() // in case a write never ends
	conn.SetReadDeadline(time.Now().Add(terminalTimeout))
	defer conn.SetReadDeadline(time.Time{})
	say(query.Open())
	for total := 0; total < maxEarlyInput && !query.Settled(); {
		data, _, err := conn.Read(&buffer, false)
		if err != nil {
			break
		}
		total += len(data)
		say(query.Feed(data))
	}
	say(query.Close())
	return query
}
