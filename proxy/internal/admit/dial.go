package admit

import (
	"cmp"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
)

// reachHost dials the client's own host, or joins a console.
func (a *admission) reachHost() error {
	askWindow := a.Policy.UsesWindow() || a.Route.Record != ""
	if a.console != nil {
		a.joinConsole(askWindow)
		return nil
	}
	request := dial.Request{Route: a.Route, Upstream: a.Upstream(), Client: a.addrs.client, Target: a.addrs.target, AskWindow: askWindow}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		request.Control = a.markOwnDial
	}
	host, err := a.admitter.options.Dialer.Dial(a.admitter.aborted, request)
	a.Conns[policy.Host] = host.Conn
	a.rates[policy.Host] = host.Rate()
	return err
}

func (a *admission) joinConsole(askWindow bool) {
	joining := hub.Joining{
		Session: a.ID, Route: a.Route.Name, Console: a.Route.Console(), Watches: a.Route.Watch, History: a.historyLimit(), AskWindow: askWindow && a.hasRawHost(),
		TakesHints: a.Policy.Outputs[policy.ToClient].Formats(), Name: cmp.Or(a.Who, visible.Line(a.Name())), Escape: a.Route.Escape,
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
	a.rates[policy.Host] = a.console.Host().Rate()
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
	for _, rate := range [...]int{a.rates[policy.Client], a.Policy.Outputs[policy.ToClient].Rate} {
		if rate > 0 {
			limit = min(limit, rate*historySeconds)
		}
	}
	return limit
}
