package admit

import (
	"crypto/tls"
	"net/netip"
	"strings"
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

func TestTheVerdict(t *testing.T) {
	only := func(addr netip.Addr) policy.Networks { return policy.Networks{netip.PrefixFrom(addr, 32)} }
	listed, unlisted := &policy.SSH{}, &policy.SSH{}
	routes := map[string]*policy.Route{
		"open": {SSH: unlisted}, "allowed": {Allow: only(one), SSH: listed}, "another's": {Allow: only(other)},
		"denied": {Allow: only(one), Deny: only(one)}, "tls": {TLS: &tls.Config{}},
	}
	key := map[*policy.SSH]*policy.AuthorizedKey{listed: {}}
	for _, c := range []struct {
		offered string
		removed bool
		who     applicant
		want    string
	}{
		{"open allowed another's denied", false, applicant{}, "open allowed"},
		{"another's denied", false, applicant{}, "allow and deny keep this address out"},
		{"open allowed", false, applicant{keys: key}, "allowed"},
		{"open", false, applicant{keys: key}, "its key was removed during the login"},
		{"open allowed", false, applicant{route: "ALLOWED", hadChoice: true}, "allowed"},
		{"open denied", false, applicant{route: "denied", hadChoice: true}, "its choice was removed meanwhile"},
		{"open", false, applicant{route: "gone", hadChoice: true}, "its choice was removed meanwhile"},
		{"open", false, applicant{route: "renamed"}, "open"},
		{"open allowed", false, applicant{route: "renamed"}, "its choice was removed meanwhile"},
		{"tls", false, applicant{}, "a reload has changed the handshake that it needs"},
		{"open", true, applicant{}, "a reload has removed its listener"},
	} {
		now := &offer{removed: c.removed}
		for name := range strings.FieldsSeq(c.offered) {
			routes[name].Name = name
			now.choices = append(now.choices, choice{route: routes[name]})
		}
		c.who.peer, c.who.client, c.who.greetedBy = one, one, &policy.Route{}
		var got []string
		open, refused := judge(now, c.who)
		for _, c := range open {
			got = append(got, c.route.Name)
		}
		if refused != nil {
			got = append(got, refused.cause.Error())
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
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
		a.listener.current.Store(&offer{choices: []choice{{route: route}}})
		a.LineRates[policy.Client], a.Policy.Outputs[policy.ToClient].Rate = c.line, c.rate
		if got := a.historyLimit(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
