package proxy

import (
	"cmp"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// RouteStats is what one route has done since the server started.
type RouteStats struct {
	Route               string
	Active              int64
	Opened              uint64
	AcceptErrors        uint64
	DialFailures        uint64
	LimitsBroken        uint64 // sessions ended for a flood or an overlong subnegotiation
	Panics              uint64
	Refusals            map[string]uint64      // by reason, of which there are a fixed few
	Bytes               [2]uint64              // delivered, by [policy.Direction]
	Dispositions        [codec.NAOCount]uint64 // by [codec.Option.NAOIndex]
	InvalidNegotiations [codec.NAOCount]uint64
	PagerAnswers        uint64
	Suspensions         map[string]uint64    // of formatting, by reason, of which there are a fixed few
	Rules               map[string]RuleStats // by [policy.Rule.Name]; the empty name is for clients that match no rule
}

// RuleStats counts the clients that one rule has matched.
type RuleStats struct {
	Opened, DialFailures uint64
	Active               int64
	Bytes                [2]uint64 // delivered, by [policy.Direction]
}

// Stats returns the counters of every route that is served or still has sessions, sorted by name.
func (s *Server) Stats() []RouteStats {
	var all []RouteStats
	for name, c := range s.admitter.Counters {
		stats := RouteStats{
			Route: name, Active: c.Active.Load(), Opened: c.Opened.Load(), AcceptErrors: c.AcceptErrors.Load(),
			DialFailures: c.DialFailures.Load(), LimitsBroken: c.LimitsBroken.Load(), Panics: c.Panics.Load(),
			Refusals: map[string]uint64{}, Bytes: [2]uint64{c.Bytes[0].Load(), c.Bytes[1].Load()},
			PagerAnswers: c.PagerAnswers.Load(), Suspensions: map[string]uint64{}, Rules: map[string]RuleStats{},
		}
		for reason := range counters.Suspensions {
			stats.Suspensions[reason.String()] = c.Suspensions[reason].Load()
		}
		for name, rule := range c.Rules.All() {
			stats.Rules[name] = RuleStats{
				Opened: rule.Opened.Load(), DialFailures: rule.DialFailures.Load(), Active: rule.Active.Load(),
				Bytes: [2]uint64{rule.Bytes[0].Load(), rule.Bytes[1].Load()},
			}
		}
		for i := range c.Refusals {
			stats.Refusals[counters.Refusal(i).String()] = c.Refusals[i].Load()
		}
		for i := range codec.NAOCount {
			stats.Dispositions[i], stats.InvalidNegotiations[i] = c.Dispositions[i].Load(), c.Invalid[i].Load()
		}
		all = append(all, stats)
	}
	return all
}

// SessionInfo describes a live session. It holds no session data.
type SessionInfo struct {
	ID       uint64
	Route    string
	Client   string
	Upstream string
	Policy   string
	Terminal string // escaped; empty unless a rule asked for it, or the client does not speak Telnet
	Started  time.Time
	Bytes    [2]uint64          // delivered, by [policy.Direction]
	Outcomes [2]policy.Outcomes // by [policy.Direction]
	// Of an SSH client's key: its SHA256 fingerprint, and its comment escaped.
	Key, KeyComment      string
	States               [2]DirectionState // by [policy.Direction]
	Console              string            // the route that owns its shared console; empty if it has a host to itself
	HasKeyboard, Watches bool
	// Who is KeyComment, or the name in a TLS client's certificate. It is escaped, and may be empty.
	Who  string
	Rule string // the name of the rule that chose Policy; empty if none did
}

// A DirectionState is what one direction of a session is doing.
type DirectionState struct {
	// Activity is "unchanged", "formatting", "standing aside" (formatting is suspended), "waiting", "paused",
	// "stopped" (by Ctrl-S) or "pacing".
	Activity string
	Aside    string // why formatting is suspended, if it is; pacing goes on meanwhile
	Held     int    // bytes, while waiting, paused or pacing
}

// Sessions returns the live sessions, oldest first.
func (s *Server) Sessions() []SessionInfo {
	var all []SessionInfo
	for _, session := range s.liveSessions() {
		all = append(all, session.info())
	}
	slices.SortFunc(all, func(a, b SessionInfo) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

// ConsoleInfo describes a shared console. It holds no session data.
type ConsoleInfo struct {
	Route, Upstream string
	Connected       bool
	Redials         uint64
	Gaps            uint64 // times that a client fell behind and missed output
	Clients         int
	Keyboard        uint64    // the ID of the session that has it; zero if none
	LastOutput      time.Time // zero if the host has printed nothing
	Down            string    // why the host is not connected, once that is known
	DownSince       time.Time // zero while it is connected
}

// Consoles returns the shared consoles, by name.
func (s *Server) Consoles() []ConsoleInfo {
	var all []ConsoleInfo
	for _, console := range s.consoles.All() {
		route, c := console.Route(), console.Status()
		info := ConsoleInfo{
			Route: route.Name, Upstream: route.Upstream.String(), Connected: c.Connected, Redials: c.Redials,
			Gaps:    c.Gaps,
			Clients: c.Clients, Keyboard: c.Keyboard, LastOutput: c.LastOutput, Down: c.Down,
		}
		if !c.Connected {
			info.DownSince = c.Since
		}
		all = append(all, info)
	}
	return all
}
