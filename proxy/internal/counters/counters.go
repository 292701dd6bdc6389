// Package counters holds the counts that admission, the formatter and the relay keep for logs and metrics.
package counters

import (
	"sync/atomic"

	"github.com/naoproxy/naoproxy/codec"
)

// A Refusal is why a client was turned away before the host was dialled.
type Refusal uint8

// The refusals.
const (
	Denied Refusal = iota
	MaxSessions
	MaxPerClient
	ProxyHeader
	TLSHandshake
	Destination
	SSHHandshake
	LineBusy
	Menu
)

var refusalNames = [...]string{
	"denied", "max_sessions", "max_sessions_per_client", "proxy_header", "tls_handshake", "destination",
	"ssh_handshake", "line_busy", "menu",
}

// String returns the word for r in logs and metrics.
func (r Refusal) String() string { return refusalNames[r] }

// Route holds the counters of one route name. They survive reloads.
type Route struct {
	Active       atomic.Int64
	Opened       atomic.Uint64
	AcceptErrors atomic.Uint64
	DialFailures atomic.Uint64
	LimitsBroken atomic.Uint64
	Panics       atomic.Uint64
	PagerAnswers atomic.Uint64
	Refusals     [len(refusalNames)]atomic.Uint64
	Bytes        [2]atomic.Uint64 // by Direction
	Dispositions [codec.NAOCount]atomic.Uint64
	Invalid      [codec.NAOCount]atomic.Uint64
	Suspensions  [suspensionCount]atomic.Uint64
	Rules        Rules
}

// CountDialFailure counts for the route and for one of its rules.
func (r *Route) CountDialFailure(rule string) {
	r.DialFailures.Add(1)
	r.Rules.Get(rule).DialFailures.Add(1)
}
