package admit

import (
	"context"
	"net"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// An end is the client's side of a session. Each kind has a file of its own, and nothing else asks which kind it has.
type end interface {
	// handshake does what comes before the first byte of the session.
	handshake(a *admission) *refusal
	// permitted returns the choices that the client has proven a right to, and wish the name of one that it has asked for.
	permitted(a *admission, choices []choice) []choice
	wish() string
	// menuLine is the connection as it is before a route is chosen.
	menuLine() menu.Line
	// connection makes the client look like a Telnet peer, and fills in what depends on its kind.
	connection(a *admission) transport.Conn
	// terminal returns the terminal type, which is a peer's text. It may have to ask, and comes after connection.
	terminal(a *admission) string
	// turnAway says one line in place of a session, and waits until the client has it.
	turnAway(line string)
	// release comes last, after the connection is closed. It may wait for output to arrive, until
	// ctx is done, and reports false if some did not. How is nil if there was no session.
	release(ctx context.Context, c *Client, how *Ending) (delivered bool)
}

// An Ending is how a session ended.
type Ending struct {
	Reason string
	Whole  [2]bool // by Direction: all that was sent has been passed on
}

func newEnd(conn net.Conn, route *policy.Route) end {
	if line, ok := conn.(*serial.Client); ok {
		return serialEnd{line: line}
	}
	switch route.ListenProtocol {
	case policy.SSHProtocol:
		return &sshEnd{}
	case policy.RawProtocol:
		return &rawEnd{telnetEnd{conn: conn}}
	default:
		return &telnetEnd{conn: conn}
	}
}

// anonymous is the part of an end whose client says nothing of itself.
type anonymous struct{}

func (anonymous) permitted(_ *admission, choices []choice) []choice { return choices }
func (anonymous) wish() string                                      { return "" }
