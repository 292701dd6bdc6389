package admit

import (
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A rawEnd is a client that sends plain bytes, on a socket or over TLS.
type rawEnd struct{ telnetEnd }

func (e *rawEnd) menuLine() menu.Line { return menu.Line{Conn: transport.New(e.conn)} }

func (e *rawEnd) connection(c *Client) transport.Conn {
	return c.adapt(transport.New(e.conn), transport.RawClientOptions{Terminal: c.Route.Terminal})
}

func (e *rawEnd) terminal(c *Client) string { return c.Route.Terminal.Type }

// adapt makes a connection of plain bytes look like the telnet command.
func (c *Client) adapt(conn transport.Conn, with transport.RawClientOptions) *transport.RawClient {
	with.Verbatim = c.hasRawHost()
	c.Plain.FrameEnter, c.Terminal = !with.Verbatim, escaped(with.Terminal.Type)
	conn, c.Early = transport.WithEarly(conn, c.Early), nil
	return transport.NewRawClient(conn, with)
}
