package admit

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// An account holds the counters and limits of one route name. It survives reloads, even those that move the route.
type account struct {
	counters counters.Route
	places   *places
	refusals logLimit
}

func (a *account) inUse() bool { return a.counters.Active.Load() > 0 }

// places counts clients against two limits: one in total, and one for each address.
type places struct {
	mu       sync.Mutex
	total    int
	byClient map[netip.Addr]int
	spare    []*place // whose holders give them up to a newcomer, the earliest first
}

// A place is one client's.
type place struct {
	of     *places
	client netip.Addr
	held   bool // guarded by the lock of places
	evict  func()
}

func newPlaces() *places { return &places{byClient: map[netip.Addr]int{}} }

// reserve holds a place for a client, or says which limit is in the way.
func (p *places) reserve(client netip.Addr, most, perClient int) (taken *place, limit counters.Refusal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	hasTooMany := func() bool { return perClient > 0 && p.byClient[client] >= perClient }
	if p.total >= most || hasTooMany() {
		i := slices.IndexFunc(p.spare, func(spare *place) bool { return spare.client == client || !hasTooMany() })
		if i >= 0 && p.total <= most {
			p.spare[i].evict()
			p.remove(p.spare[i])
		}
	}
	switch {
	case p.total >= most:
		return nil, counters.MaxSessions
	case hasTooMany():
		return nil, counters.MaxPerClient
	}
	p.total++
	p.byClient[client]++
	return &place{of: p, client: client, held: true}, 0
}

func (p *places) remove(held *place) {
	held.held = false
	if held.evict != nil {
		p.spare = slices.DeleteFunc(p.spare, func(spare *place) bool { return spare == held })
	}
	p.total--
	p.byClient[held.client]--
	if p.byClient[held.client] == 0 {
		delete(p.byClient, held.client)
	}
}

// free does nothing for a place that is nil or has been given up.
func (p *place) free() {
	if p == nil {
		return
	}
	p.of.mu.Lock()
	defer p.of.mu.Unlock()
	if p.held {
		p.of.remove(p)
	}
}

// offer marks the place as one that a new client may take over. If one does, evict is called; it must not block.
func (p *place) offer(evict func()) {
	p.of.mu.Lock()
	defer p.of.mu.Unlock()
	if p.held {
		p.evict = evict
		p.of.spare = append(p.of.spare, p)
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

// allow reports whether a line may be logged. If not, report is called with the count when this second is over.
func (l *logLimit) allow(report func(skipped int)) (allowed bool) {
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
