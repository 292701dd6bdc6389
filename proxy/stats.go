package proxy

import (
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A refusal is why a client was turned away before the host was dialled.
type refusal uint8

const (
	refusedDenied refusal = iota
	refusedMaxSessions
	refusedMaxPerClient
	refusedProxyHeader
	refusedTLS
	refusedDestination
)

var refusalNames = [...]string{
	"denied", "max_sessions", "max_sessions_per_client", "proxy_header", "tls_handshake", "destination",
}

// counters belong to a route's name, and outlive reloads.
type counters struct {
	active       atomic.Int64
	opened       atomic.Uint64
	acceptErrors atomic.Uint64
	dialFailures atomic.Uint64
	limitsBroken atomic.Uint64
	panics       atomic.Uint64
	refusals     [len(refusalNames)]atomic.Uint64
	bytes        [2]atomic.Uint64
	dispositions [codec.NAOCount]atomic.Uint64
	invalid      [codec.NAOCount]atomic.Uint64
}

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
}

// Stats returns the figures of every route that is served or still has sessions, by name.
func (s *Server) Stats() []RouteStats {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []RouteStats
	for _, name := range slices.Sorted(maps.Keys(s.counters)) {
		c := s.counters[name]
		stats := RouteStats{
			Route: name, Active: c.active.Load(), Opened: c.opened.Load(), AcceptErrors: c.acceptErrors.Load(),
			DialFailures: c.dialFailures.Load(), LimitsBroken: c.limitsBroken.Load(), Panics: c.panics.Load(),
			Refusals: map[string]uint64{}, Bytes: [2]uint64{c.bytes[0].Load(), c.bytes[1].Load()},
		}
		for i, reason := range refusalNames {
			stats.Refusals[reason] = c.refusals[i].Load()
		}
		for i := range codec.NAOCount {
			stats.Dispositions[i], stats.InvalidNegotiations[i] = c.dispositions[i].Load(), c.invalid[i].Load()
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
	Terminal string // escaped; empty unless a rule asked for it
	Started  time.Time
	Bytes    [2]uint64          // delivered, by [policy.Direction]
	Outcomes [2]policy.Outcomes // by [policy.Direction]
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

func (s *session) info() SessionInfo {
	s.mu.Lock()
	defer s.mu.Unlock()
	info := SessionInfo{
		ID: s.id, Route: s.route.Name, Client: s.addrs.clientName(), Upstream: s.upstream().String(),
		Policy: s.policy.Name, Terminal: s.terminal, Started: s.started,
	}
	for d := range policy.Direction(2) {
		info.Bytes[d] = s.pumps[d].delivered.Load()
		for i, option := range codec.NAOOptions() {
			info.Outcomes[d][i] = s.core.Outcome(d, option)
		}
	}
	return info
}
