package admit

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// findDestination sets the session's target to where the client was going, if it may be dialled.
func (a *admission) findDestination() error {
	target, err := transport.OriginalDestination(a.accepted)
	if err != nil {
		return fmt.Errorf("the connection has no original destination; was it redirected? %w", err)
	}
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
	a.addrs.target = target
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
