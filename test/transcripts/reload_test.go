package transcripts

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// A remoteConn comes from 192.0.2.7.
type remoteConn struct{ duplex }

func (remoteConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort("192.0.2.7:1"))
}

// A phase is a wait before the session. Set makes a route have it, and the client ends it by sending a text.
type phase struct {
	set  func(r *policy.Route)
	ends string
}

var clientNetwork = policy.Networks{netip.MustParsePrefix("192.0.2.0/24")}

var phases = map[string]phase{
	"PROXY header": {func(r *policy.Route) {
		r.AcceptProxyFrom = clientNetwork
	}, "PROXY TCP4 192.0.2.7 192.0.2.8 1 2\r\n"},
	"menu": {func(*policy.Route) {}, "r\r\n"},
	"terminal type": {func(r *policy.Route) {
		r.Rules = []policy.Rule{{Terminals: []string{"tty33"}, Policy: &policy.Policy{}}}
	}, "\xff\xfc\x18"},
	"dial": {func(*policy.Route) {}, ""},
}

// Each guard changes the route, and says what the old host and a new one then get of the client's "a".
var guards = map[string]struct {
	change           func(r *policy.Route)
	oldHost, newHost string
}{
	"nothing": {func(r *policy.Route) { r.Description = "new" }, "a", ""},
	"deny":    {func(r *policy.Route) { r.Deny = clientNetwork }, "", ""},
	"allow": {func(r *policy.Route) {
		r.Allow = policy.Networks{netip.MustParsePrefix("127.0.0.1/32")}
	}, "", ""},
	"watch":        {func(r *policy.Route) { r.Shared, r.Watch = &policy.Shared{}, true }, "", ""},
	"tls":          {func(r *policy.Route) { r.TLS = &tls.Config{} }, "", ""},
	"its listener": {func(r *policy.Route) { r.Listen.Target = "127.0.0.1:9" }, "", ""},
	"upstream":     {func(r *policy.Route) { r.Upstream.Target = "127.0.0.1:3" }, "", "a"},
	"accept_from": {func(r *policy.Route) {
		r.AcceptProxyFrom = map[bool]policy.Networks{true: clientNetwork}[r.AcceptProxyFrom == nil]
	}, "", ""},
	"policy": {func(r *policy.Route) {
		r.Policy = &policy.Policy{Outputs: [2]policy.Output{policy.ToHost: {Case: policy.UpperCase}}}
	}, "A", ""},
}

func TestEveryGuardHoldsAfterAReloadInEveryPhase(t *testing.T) {
	for phaseName, p := range phases {
		for guardName, guard := range guards {
			t.Run(phaseName+"/"+guardName, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					got := typeAfterReload(t, phaseName, p, guard.change)
					if want := [2]string{guard.oldHost, guard.newHost}; got != want {
						t.Errorf("the old host and the new one got %q, want %q", got, want)
					}
				})
			})
		}
	}
}

func typeAfterReload(t *testing.T, phaseName string, p phase, change func(*policy.Route)) (got [2]string) {
	t.Helper()
	hosts, reachable, doors := map[string]*inbox{"127.0.0.1:2": {}, "127.0.0.1:3": {}}, make(chan struct{}),
		[]listener{}
	server := proxy.NewServer(proxy.Options{
		Listen: func(policy.Address) ([]net.Listener, error) {
			doors = append(doors, make(listener))
			return []net.Listener{doors[len(doors)-1]}, nil
		},
		Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			<-reachable
			ours, proxys := newDuplex()
			go hosts[address].fill(ours)
			return proxys, nil
		},
	})
	t.Cleanup(func() { _ = server.Shutdown(t.Context()) }) // that context is done, so the session is cut off
	apply := func(change func(*policy.Route)) {
		route := policy.Route{
			Name: "r", Listen: policy.Address{Target: "127.0.0.1:1"}, Upstream: policy.Address{Target: "127.0.0.1:2"},
		}
		p.set(&route)
		change(&route)
		routes := []*policy.Route{&route}
		if other := route; phaseName == "menu" {
			other.Name = "other"
			routes = append(routes, &other)
		}
		testkit.Check(t, server.Apply(routes))
	}
	apply(func(*policy.Route) {})
	client, proxys := newDuplex()
	defer client.Close()
	go new(inbox).fill(client)
	doors[0] <- remoteConn{proxys}
	synctest.Wait()

	apply(change)
	close(reachable)
	go client.Write([]byte(p.ends + "a")) //nolint:errcheck // a client that is refused is not read
	time.Sleep(2 * time.Second)
	for i, address := range []string{"127.0.0.1:2", "127.0.0.1:3"} {
		got[i] = strings.ReplaceAll(hosts[address].take(), endOfStream, "")
	}
	return got
}

// ports stands in for the kernel's sockets. Only one can be open at a time, as if all addresses overlapped.
type ports struct {
	open    *port
	refuses map[string]bool
}

type port struct {
	listener
	of   *ports
	addr net.Addr
}

func (p *port) Addr() net.Addr { return p.addr }

func (p *port) Close() error {
	if p.of.open != p {
		return net.ErrClosed
	}
	p.of.open = nil
	return p.listener.Close()
}

func (p *ports) listen(address policy.Address) ([]net.Listener, error) {
	if p.open != nil || p.refuses[address.Target] {
		return nil, syscall.EADDRINUSE
	}
	p.open = &port{make(listener), p, net.TCPAddrFromAddrPort(netip.MustParseAddrPort(address.Target))}
	return []net.Listener{p.open}, nil
}

// A localConn has arrived at 127.0.0.1:23.
type localConn struct{ duplex }

func (localConn) LocalAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:23"))
}

// A mover is a server with one route, which waits for its clients' terminal types.
type mover struct {
	*proxy.Server
	ports
	host inbox
}

func newMover(t *testing.T) *mover {
	t.Helper()
	m := &mover{}
	m.Server = proxy.NewServer(proxy.Options{
		Listen: m.listen,
		Dial: func(context.Context, string, string) (net.Conn, error) {
			ours, proxys := newDuplex()
			go m.host.fill(ours)
			return proxys, nil
		},
	})
	t.Cleanup(func() { _ = m.Shutdown(t.Context()) }) // that context is done, so the session is cut off
	testkit.Check(t, m.moveTo("127.0.0.1:23"))
	return m
}

func (m *mover) moveTo(address string) error {
	route := &policy.Route{Name: "r", Listen: policy.Address{Target: address},
		Upstream: policy.Address{Target: "192.0.2.1"}}
	phases["terminal type"].set(route)
	return m.Apply([]*policy.Route{route})
}

// serves reports whether a client that connects now reaches the host, with something happening while it is admitted.
func (m *mover) serves(meanwhile func()) bool {
	client, proxys := newDuplex()
	defer client.Close()
	go new(inbox).fill(client)
	select {
	case m.open.listener <- localConn{proxys}:
	case <-time.After(time.Second):
		return false
	}
	synctest.Wait()
	meanwhile()
	go client.Write([]byte(phases["terminal type"].ends + "a")) //nolint:errcheck // a refused client is not read
	time.Sleep(2 * time.Second)
	return strings.Contains(m.host.take(), "a")
}

func TestAClientFollowsItsRouteOnlyToAnAddressThatCoversItsOwn(t *testing.T) {
	for address, follows := range map[string]bool{"0.0.0.0:23": true, "127.0.0.2:23": false} {
		synctest.Test(t, func(t *testing.T) {
			m := newMover(t)
			if m.serves(func() { testkit.Check(t, m.moveTo(address)) }) != follows {
				t.Errorf("to %s, the client does not do as expected", address)
			}
		})
	}
}

func TestAfterAFailedMoveTheOldAddressServesOrSaysThatItDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMover(t)
		m.refuses = map[string]bool{"0.0.0.0:23": true}
		if m.moveTo("0.0.0.0:23") == nil || !m.Listening() || !m.serves(func() {}) {
			t.Fatal("the old address does not serve after a failed move")
		}
		m.refuses["127.0.0.1:23"] = true
		if m.moveTo("0.0.0.0:23") == nil || m.Listening() || m.moveTo("127.0.0.1:23") == nil {
			t.Fatal("the server claims to listen with no socket")
		}
		m.refuses = nil
		if m.moveTo("127.0.0.1:23") != nil || !m.Listening() || !m.serves(func() {}) {
			t.Fatal("the next reload does not listen again")
		}
	})
}

func TestAnOldPortIsKeptUntilAllElseHasBeenOpened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMover(t)
		before, host := m.open, policy.Address{Target: "192.0.2.1"}
		err := m.Apply([]*policy.Route{
			{Listen: policy.Address{Target: "0.0.0.0:23"}, Upstream: host},
			{Listen: policy.Address{Target: "127.0.0.1:24"}, Upstream: host},
		})
		if err == nil || m.open != before {
			t.Errorf("the old port was closed for a reload that could not succeed: %v", err)
		}
	})
}
