package admit

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

var one, other = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

func TestPlacesAreCountedInAllAndForEachAddress(t *testing.T) {
	p := newPlaces()
	takes := func(client netip.Addr, want counters.Refusal, wantOK bool) *place {
		t.Helper()
		taken, limit := p.reserve(client, 3, 2)
		if (taken != nil) != wantOK || limit != want {
			t.Fatalf("%s: %s, %v", client, limit, taken)
		}
		return taken
	}
	first := takes(one, 0, true)
	takes(one, 0, true)
	takes(one, counters.MaxPerClient, false)
	third := takes(other, 0, true)
	takes(other, counters.MaxSessions, false)
	first.free()
	first.free()
	takes(one, 0, true)

	evicted := false
	third.offer(func() { evicted = true })
	takes(one, counters.MaxSessions, false)
	takes(other, 0, !evicted)
	third.free()
	takes(other, counters.MaxSessions, !evicted)
}

func TestOnlyRoutesThatAdmitTheClientAreOpen(t *testing.T) {
	only := func(addr netip.Addr) policy.Networks { return policy.Networks{netip.PrefixFrom(addr, 32)} }
	all := []choice{
		{route: &policy.Route{Name: "open"}},
		{route: &policy.Route{Name: "allowed", Allow: only(one)}},
		{route: &policy.Route{Name: "another's", Allow: only(other)}},
		{route: &policy.Route{Name: "denied", Allow: only(one), Deny: only(one)}},
	}
	a := admission{Client: &Client{Route: all[0].route, addrs: addresses{client: netip.AddrPortFrom(one, 1)}}}
	if open := a.open(all); !slices.Equal(open, all[:2]) {
		t.Errorf("%d routes are open", len(open))
	}
}

func TestHistoryIsLimitedByTheRouteAndByTheClientsSpeed(t *testing.T) {
	for _, c := range []struct {
		shared           *policy.Shared
		line, rate, want int
	}{
		{nil, 0, 0, policy.MaxHistory},
		{&policy.Shared{History: 5}, 0, 0, 5},
		{nil, 30, 0, 300},
		{nil, 30, 10, 100},
	} {
		route := &policy.Route{Shared: c.shared}
		a := admission{Client: &Client{Route: route, Policy: &policy.Policy{}}, listener: newListener(nil)}
		a.listener.current.Store(&[]choice{{route: route}})
		a.LineRates[policy.Client], a.Policy.Outputs[policy.ToClient].Rate = c.line, c.rate
		if got := a.historyLimit(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
