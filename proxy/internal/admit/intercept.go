package admit

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// findDestination sets the session's target to where the client was going, if it may be dialled.
func (a *admission) findDestination() (err error) {
	target := addrPort(a.accepted.LocalAddr()) // an intercepted connection keeps the host's address
	if a.Route.Intercept == nil {
		if target, err = transport.OriginalDestination(a.accepted); err != nil {
			return fmt.Errorf("the connection has no original destination; was it redirected? %w", err)
		}
	}
	a.addrs.target = target
	peer := addrPort(a.accepted.RemoteAddr())
	_, dialledByUs := a.admitter.ownDials.Load(ownDial{peer.Port(), target})
	switch {
	case a.admitter.listensOn(target):
		return fmt.Errorf("the destination %s is the proxy itself", target)
	case dialledByUs && isLocal(peer.Addr()):
		return errors.New("the proxy's own connection was redirected back to it; exempt its user in the redirect rule")
	case !slices.ContainsFunc(a.Route.AllowUpstreams, func(d policy.Destination) bool { return d.Contains(target) }):
		return fmt.Errorf("the destination %s is not in allow_upstreams", target)
	}
	return nil
}

func (a *Admitter) listensOn(target netip.AddrPort) bool {
	return slices.ContainsFunc(a.Addrs(), func(addr net.Addr) bool {
		own := addrPort(addr)
		return own == target || own.Port() == target.Port() && own.Addr().IsUnspecified() && isLocal(target.Addr())
	})
}

func isLocal(addr netip.Addr) bool {
	own, _ := net.InterfaceAddrs() // without the list, loopback is all that is known to be local
	return addr.IsLoopback() || addr.IsUnspecified() || slices.ContainsFunc(own, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(addr.AsSlice())
	})
}

// An ownDial identifies an outgoing connection of an intercepting route, so that the proxy can recognise it if the
// firewall redirects it back.
type ownDial struct {
	port   uint16
	target netip.AddrPort
}

// markOwnDial runs before the connect, since a redirect can deliver the connection to us before that returns.
func (c *Client) markOwnDial(_, _ string, raw syscall.RawConn) error {
	var bindErr error
	err := raw.Control(func(fd uintptr) { c.ownPort, bindErr = transport.ReservePort(fd, c.addrs.target.Addr().Is4()) })
	c.admitter.ownDials.Store(ownDial{c.ownPort, c.addrs.target}, struct{}{})
	return errors.Join(err, bindErr)
}

func (c *Client) unmarkOwnDial() { c.admitter.ownDials.Delete(ownDial{c.ownPort, c.addrs.target}) }

// listenIntercepted opens a port on loopback, where the gateway's rules deliver connections. A listener on every
// address would also be given the traffic for that port of other hosts.
func (a *Admitter) listenIntercepted(address policy.Address, hosts []policy.Destination) ([]net.Listener, error) {
	_, port, _ := net.SplitHostPort(address.Target)
	needsIPv6 := slices.ContainsFunc(hosts, func(d policy.Destination) bool { return d.Network.Addr().Is6() })
	sockets, err := a.listenTransparent("127.0.0.1", port)
	if err != nil {
		return nil, err
	}
	// IPv6 is opened wherever it works, since the listener outlives a reload that adds such a host.
	more, err := a.listenTransparent("::1", port)
	if err != nil && needsIPv6 {
		listeners.Close(sockets)
		return nil, err
	}
	return append(sockets, more...), nil
}

func (a *Admitter) listenTransparent(host, port string) ([]net.Listener, error) {
	sockets, err := a.options.Listen(policy.Address{Network: policy.TCP, Target: net.JoinHostPort(host, port)})
	for i := 0; err == nil && i < len(sockets); i++ {
		var raw syscall.RawConn
		if tcp, ok := sockets[i].(*net.TCPListener); !ok {
			err = errors.New("intercept needs a TCP socket")
		} else if raw, err = tcp.SyscallConn(); err == nil {
			err = transport.MakeTransparent(raw, host != "::1")
		}
	}
	if err != nil {
		listeners.Close(sockets)
		return nil, err
	}
	return sockets, nil
}

// A TLS or SSH client speaks as soon as it is connected, so its first bytes are at most this far behind.
const firstBytesTime = 250 * time.Millisecond

// mayBeEncrypted reports whether TLS or SSH could arrive on a route that expects Telnet at both ends.
func mayBeEncrypted(r *policy.Route) bool {
	return r.Intercept != nil && r.TLS == nil && r.UpstreamTLS == nil &&
		r.ListenProtocol == policy.TelnetProtocol && r.UpstreamProtocol == policy.TelnetProtocol
}

// speaksEncrypted reports whether an intercepted client has opened with TLS or SSH. It is asked before the proxy says
// anything of its own, which would break such a handshake.
func (a *admission) speaksEncrypted() bool {
	if !mayBeEncrypted(a.Route) || a.start.Query != nil {
		return false
	}
	return core.EncryptedProtocol(transport.Peek(a.accepted, time.Now().Add(firstBytesTime))) != ""
}
