// Package connlimit bounds the connections that a peer can keep open by doing nothing.
package connlimit

import (
	"io"
	"slices"
	"sync"
	"time"
)

// A Limit is a bounded set of connections. When it is full, a newcomer waits until a member
// leaves, or until one has had its grace time and can be closed. So a burst of honest clients
// is only queued, and silent ones cannot keep others out.
type Limit struct {
	size    int
	changed chan struct{}

	mu      sync.Mutex
	members []member
}

type member struct {
	conn      io.Closer
	evictable time.Time
}

// New returns a limit of size connections.
func New(size int) *Limit { return &Limit{size: size, changed: make(chan struct{}, 1)} }

// Add waits for room and adds conn, which is not closed to make room before grace is over.
// For a member, it only sets the grace time anew.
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
		first := slices.MinFunc(l.members, func(a, b member) int { return a.evictable.Compare(b.evictable) })
		if wait := time.Until(first.evictable); wait > 0 {
			return nil, wait
		}
		evicted = first.conn
		l.remove(evicted)
	}
	l.members = append(l.members, member{conn, time.Now().Add(grace)})
	return evicted, 0
}

// Remove takes conn out, if it is still a member.
func (l *Limit) Remove(conn io.Closer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remove(conn)
}

func (l *Limit) remove(conn io.Closer) {
	if i := slices.IndexFunc(l.members, func(m member) bool { return m.conn == conn }); i >= 0 {
		l.members = slices.Delete(l.members, i, i+1)
		select {
		case l.changed <- struct{}{}:
		default:
		}
	}
}
