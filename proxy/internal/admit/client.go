package admit

import (
	"maps"
	"net"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/sshshell"
)

// A Client is what admission yields: two connections and a policy, and who they are for.
type Client struct {
	ID              uint64
	Started         time.Time
	Route           *policy.Route
	Policy          *policy.Policy
	Conns           [2]transport.Conn   // by End
	Query           *core.TerminalQuery // nil unless a rule asked for the terminal type
	Terminal        string              // escaped
	Key, KeyComment string              // of an SSH client: the fingerprint, and the comment escaped

	shell    *sshshell.Shell // nil unless the client speaks SSH
	line     *serial.Client  // nil unless it is on a serial line
	admitter *Admitter
	account  *account
	addrs    addresses
	ownPort  uint16 // that an intercepting route dialled from
	hasPlace bool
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
	if c.line != nil {
		return c.Route.Listen.String()
	}
	if !c.addrs.client.IsValid() {
		return "local"
	}
	return c.addrs.client.String()
}

// Upstream returns the address of this client's host.
func (c *Client) Upstream() policy.Address {
	if c.Route.Upstream.Network == policy.OriginalDestination {
		return policy.Address{Network: policy.TCP, Target: c.addrs.target.String()}
	}
	return c.Route.Upstream
}

// Counters returns the figures of the client's route.
func (c *Client) Counters() *counters.Route { return &c.account.counters }

// Logs reports whether lines of a level are written.
func (c *Client) Logs(level logrus.Level) bool { return c.admitter.options.Log.Enabled(level) }

// Log queues a line about this client.
func (c *Client) Log(level logrus.Level, message string, fields logrus.Fields) {
	all := logrus.Fields{"session": c.ID, "route": c.Route.Name, "client": c.Name()}
	maps.Copy(all, fields)
	c.admitter.options.Log.Log(level, message, all)
}

// FreePlace closes both connections and lets another client in. It may be called more than once.
func (c *Client) FreePlace() {
	for _, conn := range c.Conns {
		if conn != nil {
			conn.Close()
		}
	}
	c.giveUpPlace()
	c.unmarkOwnDial()
}

// Release is the last call for a client. A shutdown waits for it.
func (c *Client) Release() {
	c.FreePlace()
	if c.line != nil {
		c.line.Done()
	}
	c.admitter.running.Done()
}

func (c *Client) giveUpPlace() {
	if c.hasPlace {
		c.hasPlace = false
		c.account.places.free(c.addrs.client.Addr())
	}
}
