package admit

import (
	"crypto/tls"
	"errors"
	"net/netip"
	"slices"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// An offer is what one config lets a listener's clients choose from.
type offer struct {
	choices []choice // never empty
	removed bool     // a reload has removed the listener, which unlike a drain lets no waiting client in
}

// An applicant is what is known of a client so far.
type applicant struct {
	peer, client netip.Addr    // they differ after a PROXY header
	greetedBy    *policy.Route // whose protocol, TLS and PROXY keys made the handshake
	// keys has the entry that lists the client's SSH key, for each file that does. It is nil if there is no key to
	// check.
	keys      map[*policy.SSH]*policy.AuthorizedKey
	route     string // the name of its route; empty until that is settled
	hadChoice bool   // it chose that among several
}

// A route that a client may no longer use is treated as one that no longer exists.
const noLongerThere = "that is no longer there"

// judge returns the routes that are open to a client under a config, or why none is. Once the client's route is
// settled, the result is that one alone.
func judge(now *offer, who applicant) (open []choice, refused *refusal) {
	deny := func(reason counters.Refusal, cause string) ([]choice, *refusal) {
		refused = &refusal{reason: reason, cause: errors.New(cause)}
		if who.route != "" || reason == counters.Menu {
			refused.line = noLongerThere
		}
		return nil, refused
	}
	if now.removed {
		return deny(counters.Menu, "a reload has removed its listener")
	}
	if !sameHandshake(who.greetedBy, now.choices[0].route, who.peer) {
		return deny(counters.Denied, "a reload has changed the handshake that it needs")
	}
	open = slices.DeleteFunc(slices.Clone(now.choices), func(c choice) bool { return !c.route.Admits(who.client) })
	if len(open) == 0 {
		return deny(counters.Denied, "allow and deny keep this address out")
	}
	for i := range open {
		open[i].entry = who.keys[open[i].route.SSH]
	}
	if open = slices.DeleteFunc(open, func(c choice) bool {
		return who.keys != nil &&
			c.entry == nil
	}); len(open) == 0 {
		return deny(counters.Denied, "its key was removed during the login")
	}
	switch i := named(open, who.route); {
	case who.route == "":
		return open, nil
	case i >= 0:
		return open[i : i+1], nil
	case !who.hadChoice && len(now.choices) == 1: // the listener's only route has been renamed
		return open, nil
	}
	return deny(counters.Menu, "its choice was removed meanwhile")
}

// sameHandshake reports whether what a peer has proven under one route would do for the other.
func sameHandshake(a, b *policy.Route, peer netip.Addr) bool {
	return a.ListenProtocol == b.ListenProtocol && sameClientCheck(a.TLS, b.TLS) &&
		a.AcceptProxyFrom.Contains(peer) == b.AcceptProxyFrom.Contains(peer)
}

// sameClientCheck leaves out the proxy's own certificate, since renewing that keeps nobody out.
func sameClientCheck(a, b *tls.Config) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.ClientAuth == b.ClientAuth && a.ClientCAs.Equal(b.ClientCAs)
}
