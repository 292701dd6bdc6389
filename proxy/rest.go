package proxy

import (
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

const (
	restAfterEachStep = 10 * time.Millisecond
	longestPeriod     = 10 * time.Second
)

// A rest is when a pump gives up its goroutine until there is work again. Stacks would
// otherwise be most of an idle session's memory. It takes a whole period of silence, which
// grows as the pump works, so that typing seldom pays for the way back.
type rest struct {
	after    time.Duration
	at       time.Duration // when this period ends; zero until the next step
	received uint64        // the pump's count when this period began
	since    time.Duration
	ticket   socket.Ticket // not zero while the pump has no goroutine
	due      bool
}

// deadline is called for each step. It returns when to step again, or zero if the rest is now due.
// Input does not move the deadline, since setting one costs a keystroke time.
func (r *rest) deadline(now time.Duration, received uint64) time.Duration {
	r.after = min(r.after+restAfterEachStep, longestPeriod)
	switch {
	case now < r.at:
	case r.at != 0 && received == r.received:
		r.at, r.due = 0, true
	default:
		r.at, r.received = now+r.after, received
	}
	return r.at
}

// park reports whether the goroutine must return without touching the pump again.
func (p *pump) park() bool {
	s := p.session
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.woken {
		return false
	}
	p.reader.Release()
	p.rest.since = s.now()
	p.rest.ticket = s.server.lot.Park(p.source(), func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		p.unpark()
	})
	return p.rest.ticket != 0
}

// unpark needs the session's lock.
func (p *pump) unpark() {
	if p.rest.ticket != 0 {
		p.session.server.lot.Leave(p.rest.ticket)
		p.rest.ticket = 0
		go p.run(arrival{waited: p.session.now() - p.rest.since})
	}
}
