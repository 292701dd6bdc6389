package proxy

import (
	"cmp"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/admit"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/relay"
)

// The relay recognises a shared console by its methods, so a change to them must not go unnoticed.
var _ relay.Console = (*hub.Conn)(nil)

// A session joins an admitted client to its relay.
type session struct {
	*admit.Client
	relay     *relay.Session
	server    *Server
	byRule    *counters.Rule
	recording *capture.Recording // nil unless the route records
}

func (s *Server) serve(client *admit.Client, start core.Client) {
	live, route := &session{Client: client, server: s, byRule: client.Counters().Rules.Get(client.Rule)}, client.Route
	config := relay.Config{
		Conns: client.Conns, Owner: live, Counters: client.Counters(), Poller: &s.poller,
		RuleCounters: live.byRule, Tap: live.startRecording(), Echo: live.echo,
		IdleTimeout: route.IdleTimeout, HalfCloseTimeout: route.HalfCloseTimeout, Keepalive: route.Keepalive,
		ForwardUrgent: route.ForwardUrgent, OwnerTellsLoss: client.TellsLoss(), PassResets: route.Intercept != nil,
	}
	live.relay = relay.New(config, core.PacedFor(client.Policy, client.LineRates), start, live.startTraces(&start)...)
	client.WatchWindow(live.relay.SetWindow)
	if !s.add(live) {
		live.relay.End("shutdown")
		live.endCaptures("shutdown")
		client.Finish(&admit.Ending{Reason: "shutdown"})
		client.Release()
		return
	}
	client.Counters().Active.Add(1)
	client.Counters().Opened.Add(1)
	live.byRule.Active.Add(1)
	live.byRule.Opened.Add(1)
	fields := logrus.Fields{"upstream": client.Upstream().String(), "policy": client.Policy.Name}
	if client.Terminal != "" {
		fields["terminal"] = client.Terminal
	}
	if client.Key != "" {
		fields["key"], fields["key_comment"] = client.Key, client.KeyComment()
	}
	client.Log(logrus.InfoLevel, "session opened", fields)
	live.relay.Start(start.Early)
	if console := client.ConsoleConn(); console != nil {
		console.OnDismissal(live.dismiss)
	}
}

// dismiss ends the session, and tells the client why in one line.
func (s *session) dismiss(reason string) {
	line := visible.NoticeOnNewLine(reason)
	if s.TellsLoss() {
		line = "" // it gets the reason with its exit status
	}
	if console := s.ConsoleConn(); console != nil {
		line = string(console.TakeReset()) + line
	}
	s.relay.Dismiss(reason, line)
}

func (s *session) echo(shown []byte) {
	if s.Echo(shown) && s.recording != nil {
		s.recording.Echo(shown)
	}
}

// Ended logs only after the client's place is free, so that a program that reacts to the log line can connect.
func (s *session) Ended(how relay.Ending) {
	reason := how.Reason
	if delivered := s.Finish((*admit.Ending)(&how)); !delivered {
		reason += ", and the client did not confirm its output"
	}
	s.server.remove(s)
	s.Counters().Active.Add(-1)
	s.byRule.Active.Add(-1)
	s.endCaptures(reason)
	delivered := s.relay.Delivered()
	changed, suspended := s.relay.Summary()
	fields := logrus.Fields{
		"duration":        time.Since(s.Started).Round(time.Millisecond).String(),
		"bytes_to_client": delivered[policy.ToClient],
		"bytes_to_host":   delivered[policy.ToHost],
		"reason":          reason,
		"changed":         cmp.Or(changed, "nothing"),
	}
	if suspended != "" {
		fields["suspended"] = suspended
	}
	s.Log(logrus.InfoLevel, "session closed", fields)
	s.Release()
}

func (s *session) info() SessionInfo {
	states := s.relay.States()
	console, hasKeyboard := s.Console()
	return SessionInfo{
		Console: console, HasKeyboard: hasKeyboard, Watches: s.Route.Watch, Rule: s.Rule,
		ID: s.ID, Route: s.Route.Name, Client: s.Name(), Upstream: s.Upstream().String(), Policy: s.Policy.Name,
		Terminal: s.Terminal, Started: s.Started, Bytes: s.relay.Delivered(), Outcomes: s.relay.Outcomes(),
		Who: s.Who, Key: s.Key, KeyComment: s.KeyComment(), States: [2]DirectionState{
			directionState(states[0]), directionState(states[1]),
		},
	}
}

// directionState keeps the word for a suspension that programs which use the API know.
func directionState(state core.State) DirectionState {
	if state.Activity == "suspended" {
		state.Activity = "standing aside"
	}
	return DirectionState{Activity: state.Activity, Aside: state.WhySuspended, Held: state.Held}
}
