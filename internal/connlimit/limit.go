// Package connlimit bounds the connections that a peer can keep open by doing nothing.
package connlimit

import (
	"cmp"
	"io"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// A Limit is a bounded set of connections. When it is full, a new connection waits until a member leaves, or until the
// least active member has used up its grace time and can be closed. So a burst of honest clients is only queued, and
// silent ones cannot keep others out.
type Limit struct {
	size    int
	changed chan struct{}

	mu      sync.Mutex
	members []member
}

type member struct {
	conn      io.Closer
	source    netip.Prefix
	steps     int
	evictable time.Time
}

// New returns a limit of size connections.
func New(size int) *Limit { return &Limit{size: size, changed: make(chan struct{}, 1)} }

// Add waits for room and adds conn, which will not be evicted before grace is over. If conn is already a member, its
// progress is reset.
func (l *Limit) Add(conn io.Closer, grace time.Duration) {
	for {
		evicted, wait := l.tryAdd(conn, grace)
		if evicted != nil {
			_ = evicted.Close() // its owner finds out from its next read
		}
		if wait <= 0 {
			return
		}
		select {
		case <-l.changed:
		case <-time.After(wait):
		}
	}
}

func (l *Limit) tryAdd(conn io.Closer, grace time.Duration) (evicted io.Closer, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remove(conn)
	if len(l.members) >= l.size {
		weakest := l.weakest()
		if wait := time.Until(weakest.evictable); wait > 0 {
			return nil, wait
		}
		evicted = weakest.conn
		l.remove(evicted)
	}
	l.members = append(l.members, member{conn: conn, evictable: time.Now().Add(grace)})
	return evicted, 0
}

// weakest returns the member to evict: one that has made no progress, or else the least advanced member of the address
// that has the most connections. The latter keeps its grace while any connection from that address advances, since
// those will soon make room by themselves.
func (l *Limit) weakest() member {
	held := map[netip.Prefix]int{}
	for _, m := range l.members {
		if m.steps > 0 {
			held[m.source]++
		}
	}
	crowding := func(m member) int {
		if m.steps == 0 {
			return l.size
		}
		return held[m.source]
	}
	weakest := slices.MinFunc(l.members, func(a, b member) int {
		return cmp.Or(crowding(b)-crowding(a), a.steps-b.steps, a.evictable.Compare(b.evictable))
	})
	for _, m := range l.members {
		if weakest.steps > 0 && m.source == weakest.source && m.evictable.After(weakest.evictable) {
			weakest.evictable = m.evictable
		}
	}
	return weakest
}

// Advance says that a member has made a step of progress, and gives it a new grace time.
func (l *Limit) Advance(conn io.Closer, from netip.Addr, grace time.Duration) {
	const subnet = 64 // one IPv6 machine can have all of it
	source, _ := from.Prefix(min(from.BitLen(), subnet))
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := l.index(conn); i >= 0 {
		l.members[i] = member{conn, source, l.members[i].steps + 1, time.Now().Add(grace)}
		l.announce()
	}
}

// Remove takes conn out, if it is still a member.
func (l *Limit) Remove(conn io.Closer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remove(conn)
}

func (l *Limit) index(conn io.Closer) int {
	return slices.IndexFunc(l.members, func(m member) bool { return m.conn == conn })
}

func (l *Limit) remove(conn io.Closer) {
	if i := l.index(conn); i >= 0 {
		l.members = slices.Delete(l.members, i, i+1)
		l.announce()
	}
}

func (l *Limit) announce() {
	select {
	case l.changed <- struct{}{}:
	default:
	}
}
