package admit

import (
	"cmp"
	"errors"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// asksWindow reports whether to ask for the window size for a recording's header. A policy that needs the size asks for
// it separately.
func (a *admission) asksWindow() bool { return a.Route.Record != "" }

// reachHost dials the client's own host, or turns the client away. After a reload it keeps a connection
// that the route would still make, since closing one can halt a machine.
func (a *admission) reachHost() (ok bool) {
	if old, now := a.dialledFor, a.Route; old != nil {
		if a.console == nil && old.SameHost(now) && old.SendProxy == now.SendProxy && old.Serial == now.Serial {
			return true
		}
		a.Conns[policy.Host].Close()
		a.unmarkOwnDial()
		a.dialledFor = nil
	}
	if a.console != nil {
		return true
	}
	switch err := a.dial(); {
	case errors.Is(err, serial.ErrBusy):
		a.refuse(&refusal{counters.LineBusy, err, lineBusy})
	case err != nil:
		a.Counters().CountDialFailure(a.Rule)
		fields := logrus.Fields{logrus.ErrorKey: err, "upstream": a.Upstream().String()}
		if a.Route.Intercept != nil && dial.TimedOut(err) {
			fields["hint"] = "the host's replies to the client's address must come back through this gateway"
		}
		a.Log(logrus.WarnLevel, "cannot reach the host", fields)
		a.admitter.options.TurnedAway(a.Client, "cannot reach the host: "+err.Error())
		a.turnAway(dial.Explain(err))
	default:
		a.dialledFor = a.Route
	}
	return a.dialledFor != nil
}

func (a *admission) dial() error {
	request := dial.Request{
		Route: a.Route, Upstream: a.Upstream(), Client: a.addrs.client, Target: a.addrs.target,
		AskWindow: a.asksWindow(), Session: a.ID, ClientName: a.Name(),
	}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		request.Control = a.markOwnDial
	}
	host, err := a.admitter.options.Dialer.Dial(a.admitter.aborted, request)
	a.Conns[policy.Host] = host.Conn
	a.LineRates[policy.Host] = host.Rate()
	return err
}

func (a *admission) joinConsole() {
	joining := hub.Joining{
		Session: a.ID, Route: a.Route.Name, Console: a.Route.Console(), Name: cmp.Or(a.Who, visible.Line(a.Name())),
		Watches: a.Route.Watch, Escape: a.Route.Escape, History: a.historyLimit(),
		AskWindow: a.asksWindow() && a.hasRawHost(), TakesHints: a.Policy.Outputs[policy.ToClient].Formats(),
	}
	place := a.place
	conn := a.console.Join(joining, hub.Peer{
		Delivery: a.Conns[policy.Client].Delivery,
		// It may have left, which only more output would show.
		HalfClosed: func(conn *hub.Conn) {
			place.offer(func() { conn.HangUp("client closed, and a newcomer took its place") })
		},
	})
	a.Conns[policy.Host] = conn
	a.LineRates[policy.Host] = a.console.Host().Rate()
	a.start.Shared = true
	a.start.Escape = a.Route.Escape
	if a.listener.isAttached() {
		a.listener.attach(&attachment{conn, a.Route, a.console})
	}
}

// A paced client gets so many seconds' worth of history.
const historySeconds = 10

func (a *admission) historyLimit() int {
	// Paper keeps what it has been shown.
	if a.listener.isAttached() && a.listener.attachment.Load() != nil {
		return 0
	}
	limit := policy.MaxHistory
	if own := a.Route.Shared; own != nil {
		limit = int(own.History)
	}
	for _, rate := range [...]int{a.LineRates[policy.Client], a.Policy.Outputs[policy.ToClient].Rate} {
		if rate > 0 {
			limit = min(limit, rate*historySeconds)
		}
	}
	return limit
}
