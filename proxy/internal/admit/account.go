package admit

import (
	"net/netip"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// An account is what belongs to a route's name. It outlives reloads, also those that move the route.
type account struct {
	counters counters.Route
	places   *places
	refusals logLimit
}

func (a *account) inUse() bool { return a.counters.Active.Load() > 0 }

// places counts clients against a limit for all, and one for each address.
type places struct {
	mu       sync.Mutex
	total    int
	byClient map[netip.Addr]int
}

func newPlaces() *places { return &places{byClient: map[netip.Addr]int{}} }

// take takes a place for a client, or says which limit is in the way.
func (p *places) take(client netip.Addr, most, perClient int) (limit counters.Refusal, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.total >= most:
		return counters.MaxSessions, false
	case perClient > 0 && p.byClient[client] >= perClient:
		return counters.MaxPerClient, false
	}
	p.total++
	p.byClient[client]++
	return 0, true
}

func (p *places) free(client netip.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.total--
	p.byClient[client]--
	if p.byClient[client] == 0 {
		delete(p.byClient, client)
	}
}

const linesPerSecond = 10

// A logLimit lets a few lines through in each second, and counts the rest.
type logLimit struct {
	mu      sync.Mutex
	since   time.Time
	lines   int
	skipped int
}

// take reports whether a line may be logged. If not, report is called with the count when this second is over.
func (l *logLimit) take(report func(skipped int)) (allowed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) >= time.Second {
		l.since = time.Now()
		l.lines = 0
	}
	if l.lines < linesPerSecond {
		l.lines++
		return true
	}
	if l.skipped == 0 {
		time.AfterFunc(time.Second-time.Since(l.since), func() { report(l.takeSkipped()) })
	}
	l.skipped++
	return false
}

func (l *logLimit) takeSkipped() (skipped int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	skipped = l.skipped
	l.skipped = 0
	return skipped
}
