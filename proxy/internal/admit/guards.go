package admit

import (
	"crypto/tls"
	"errors"
	"net/netip"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// A route that a client may no longer use is treated as one that no longer exists.
const noLongerThere = "that is no longer there"

var errDenied = errors.New("allow and deny keep this address out")

func notThere(cause string) *refusal {
	return &refusal{counters.Menu, errors.New(cause), noLongerThere}
}

// isStale reports whether a reload has come since the client was last judged.
func (a *admission) isStale() bool { return a.serving().current.Load() != a.judgedBy }

func (a *admission) serving() *listener {
	return a.listener.serving(addrPort(a.accepted.LocalAddr()).Addr())
}

// openNow returns the choices that the config in force leaves open to the client's address and handshake.
func (a *admission) openNow() ([]choice, *refusal) {
	serving := a.serving()
	a.judgedBy = serving.current.Load()
	all := *a.judgedBy
	if serving.removed.Load() && serving == a.serving() {
		return nil, notThere("a reload has removed its listener")
	}
	open := a.open(all)
	switch {
	case !sameHandshake(a.greetedBy, all[0].route, addrPort(a.accepted.RemoteAddr()).Addr()):
		return nil, &refusal{
			reason: counters.Denied, cause: errors.New("a reload has changed the handshake that it needs"),
		}
	case len(open) == 0:
		return nil, &refusal{reason: counters.Denied, cause: errDenied}
	}
	return open, nil
}

// permitted is openNow for a client whose key is known.
func (a *admission) permitted() ([]choice, *refusal) {
	open, refused := a.openNow()
	if refused != nil {
		return nil, refused
	}
	if open = a.admitter.opening(open, a.identity.key); len(open) == 0 {
		return nil, &refusal{reason: counters.Denied, cause: errors.New("its key was removed during the login")}
	}
	return open, nil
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

// enter applies the guards that belong to the chosen route itself.
func (a *admission) enter(chosen choice) *refusal {
	a.adopt(chosen)
	a.undecided = false
	a.place.free()
	if refused := a.reservePlace(); refused != nil {
		return refused
	}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		if err := a.findDestination(); err != nil {
			return &refusal{counters.Destination, err, "this destination is not allowed"}
		}
	}
	return nil
}

// enterAgain judges the client by the config in force, on the route that has this name now.
func (a *admission) enterAgain(name string) *refusal {
	permitted, refused := a.permitted()
	switch i := named(permitted, name); {
	case refused != nil:
		refused.line = noLongerThere
		return refused
	case i >= 0:
		return a.enter(permitted[i])
	case !a.hadChoice && len(*a.judgedBy) == 1: // the listener's only route has been renamed
		return a.enter(permitted[0])
	}
	return notThere("its choice was removed meanwhile")
}

func (a *admission) reservePlace() *refusal {
	var limit counters.Refusal
	a.place, limit = a.account.places.reserve(a.addrs.client.Addr(), a.Route.MaxSessions, a.Route.MaxSessionsPerClient)
	if a.place != nil {
		return nil
	}
	line := "too many sessions; try again later"
	if a.Route.Upstream.Network == policy.SerialLine && a.console == nil {
		line = lineBusy
	} else if limit == counters.MaxPerClient {
		line = "too many sessions from your address; try again later"
	}
	return &refusal{limit, errors.New("the limit is reached"), line}
}
