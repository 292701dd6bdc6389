package transcripts

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"strings"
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
