package admit

import (
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A rawEnd is a client that sends plain bytes, on a socket or over TLS.
type rawEnd struct{ telnetEnd }

func (e *rawEnd) menuLine() menu.Line { return menu.Line{Conn: transport.New(e.conn)} }

func (e *rawEnd) connection(a *admission) transport.Conn {
	return a.adapt(transport.New(e.conn), transport.RawClientOptions{Terminal: a.Route.Terminal})
}

func (e *rawEnd) terminal(a *admission) string { return a.Route.Terminal.Type }

// adapt makes a connection of plain bytes look like the telnet command.
func (a *admission) adapt(conn transport.Conn, with transport.RawClientOptions) *transport.RawClient {
	with.Verbatim = a.hasRawHost()
	a.start.Plain.FrameEnter, a.Terminal = !with.Verbatim, escaped(with.Terminal.Type)
	conn, a.start.Early = transport.WithEarly(conn, a.start.Early), nil
	return transport.NewRawClient(conn, with)
}
