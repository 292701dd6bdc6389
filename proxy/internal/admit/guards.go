package admit

import (
	"errors"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// offerNow returns what the config in force offers at the address that the client has connected to.
func (a *admission) offerNow() *offer {
	return a.listener.offerAt(addrPort(a.accepted.LocalAddr()).Addr())
}

// isStale reports whether a reload has come since the client was last judged.
func (a *admission) isStale() bool { return a.offerNow() != a.judgedBy }

// verdict judges the client by an offer, with its SSH key if it has one. It changes nothing.
func (a *admission) verdict(now *offer, key ssh.PublicKey) ([]choice, *refusal) {
	who := a.applicant
	who.client, who.keys = a.addrs.client.Addr(), a.admitter.findEntries(now.choices, key)
	return judge(now, who)
}

// enter applies the guards that belong to the chosen route itself.
func (a *admission) enter(chosen choice) *refusal {
	a.adopt(chosen)
	a.undecided, a.applicant.route = false, chosen.route.Name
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

// enterAgain judges the client by the config in force, on the route that it has settled on.
func (a *admission) enterAgain() *refusal {
	a.judgedBy = a.offerNow()
	open, refused := a.verdict(a.judgedBy, a.identity.key)
	if refused != nil {
		return refused
	}
	return a.enter(open[0])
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
