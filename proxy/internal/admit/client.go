package admit

import (
	"cmp"
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/consoles"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A Client is the result of admission: two connections, a policy, and the client's identity.
type Client struct {
	ID           uint64
	Started      time.Time
	Route        *policy.Route
	Policy       *policy.Policy
	Rule         string            // the name of the rule that chose the policy; empty if none did
	Conns        [2]transport.Conn // by End
	Terminal     string            // escaped
	TerminalType *string           // as the client gave it, which is untrusted text; nil if it was not asked
	LineRates    [2]int            // by End: the characters a second that a serial line takes; zero is no limit
	Key          string            // the fingerprint of an SSH client's key
	// Who is the key's comment, or the name in a TLS client's certificate. It is escaped, and may be empty.
	Who       string
	place     *place // nil until it has one
	undecided bool   // it has yet to choose among its listener's routes
	ownPort   uint16 // that an intercepting route dialled from
	end       *end   // nil until the handshake is over
	admitter  *Admitter
	account   *account
	console   *consoles.Console // nil unless the host is shared
	addrs     addresses
}

// addresses are zero where a connection has none, as on a unix socket.
type addresses struct {
	client netip.AddrPort
	target netip.AddrPort // what the client connected to
}

func addrPort(addr net.Addr) netip.AddrPort {
	tcp, ok := addr.(*net.TCPAddr)
	if !ok {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}

// Name returns the client's address, or "local" if it has none.
func (c *Client) Name() string {
	if c.Route.Listen.Network == policy.SerialLine {
		return c.Route.Listen.String()
	}
	if !c.addrs.client.IsValid() {
		return "local"
	}
	return c.addrs.client.String()
}

// Addr returns the client's IP address, which is zero if it has none.
func (c *Client) Addr() netip.Addr { return c.addrs.client.Addr() }

// Upstream returns the address of this client's host.
func (c *Client) Upstream() policy.Address {
	if c.Route.Upstream.Network == policy.OriginalDestination {
		return policy.Address{Network: policy.TCP, Target: c.addrs.target.String()}
	}
	return c.Route.Upstream
}

// WatchWindow calls resize with the window size from the SSH pty or the route, now and after each change. Zero means
// unknown.
func (c *Client) WatchWindow(resize func(columns, lines uint16)) {
	if c.end.onResize != nil {
		c.end.onResize(func(columns, lines uint16) {
			resize(cmp.Or(columns, c.Route.Terminal.Columns), cmp.Or(lines, c.Route.Terminal.Lines))
		})
	} else {
		resize(c.Route.Terminal.Columns, c.Route.Terminal.Lines)
	}
}

// Echo writes the proxy's own echo to the client, unless its buffer is full. It never blocks.
func (c *Client) Echo(text []byte) (shown bool) { return c.end.showEcho(text) }

// TellsLoss reports whether [Client.Finish] tells the client why a session failed.
func (c *Client) TellsLoss() bool { return c.end.tellsLoss }

func (c *Client) hasRawHost() bool {
	if c.console != nil {
		return c.console.Route().UpstreamProtocol == policy.RawProtocol
	}
	return c.Route.UpstreamProtocol == policy.RawProtocol
}

// Console returns the name of the client's shared console, or "", and whether the client has its keyboard.
func (c *Client) Console() (name string, hasKeyboard bool) {
	if c.console == nil {
		return "", false
	}
	return c.console.Route().Name, c.console.Status().Keyboard == c.ID
}

// Counters returns the figures of the client's route.
func (c *Client) Counters() *counters.Route { return &c.account.counters }

// Logs reports whether lines of a level are written.
func (c *Client) Logs(level logrus.Level) bool { return c.admitter.options.Log.Enabled(level) }

// Log queues a line about this client. It adds to fields, and the caller must not use that map afterwards.
func (c *Client) Log(level logrus.Level, message string, fields logrus.Fields) {
	fields["session"], fields["client"] = c.ID, c.Name()
	if c.Who != "" {
		fields["who"] = c.Who
	}
	if c.Rule != "" {
		fields["rule"] = c.Rule
	}
	if c.undecided {
		fields["listen"] = c.Route.Listen.String()
	} else {
		fields["route"] = c.Route.Name
	}
	c.admitter.options.Log.Log(level, message, fields)
}

// Finish closes both connections, waits for the client to confirm any remaining output, and frees its place. How is nil
// if no session was started. Finish reports false if output was cut off.
func (c *Client) Finish(how *Ending) (delivered bool) {
	for _, conn := range c.Conns {
		if conn != nil {
			conn.Close()
		}
	}
	delivered = c.end == nil || c.end.release(c.admitter.aborted, c.Route, how)
	c.place.free()
	c.unmarkOwnDial()
	return delivered
}

// Release is the last call for a client, after [Client.Finish]. A shutdown waits for it.
func (c *Client) Release() { c.admitter.running.Done() }

// ConsoleConn returns the client's connection to its shared console, or nil.
func (c *Client) ConsoleConn() *hub.Conn {
	conn, _ := c.Conns[policy.Host].(*hub.Conn)
	return conn
}

// KeyComment returns the escaped comment of an SSH client's key, and is empty for any other client.
func (c *Client) KeyComment() string {
	if c.Key == "" {
		return ""
	}
	return c.Who
}

// escaped makes a peer's text safe to show.
func escaped(text string) string {
	quoted := strconv.QuoteToASCII(text)
	return quoted[1 : len(quoted)-1]
}
