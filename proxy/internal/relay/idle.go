package relay

import (
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	periodPerStep = 10 * time.Millisecond
	longestPeriod = 10 * time.Second
)

// An idleTimer says when a pump should give up its goroutine, whose stack would otherwise
// be most of an idle session's memory. That takes a whole period of silence. The period
// grows as the pump works, so that typing seldom pays for starting a goroutine.
type idleTimer struct {
	period   time.Duration
	end      time.Duration // of this period; zero until the next step
	received uint64        // the pump's count when this period began
	expired  bool
}

// advance is called at each step. It returns when to step again, or zero if the timer has expired. Input does not
// extend the current period, since setting a deadline for each key would add to its latency.
func (t *idleTimer) advance(now time.Duration, received uint64) time.Duration {
	t.period = min(t.period+periodPerStep, longestPeriod)
	switch {
	case now < t.end:
	case t.end != 0 && received == t.received:
		t.end = 0
		t.expired = true
	default:
		t.end = now + t.period
		t.received = received
	}
	return t.end
}

const (
	running uint32 = iota
	aboutToPark
	parked
)

// parking is the state of a pump that the idle poller watches. It needs no lock, so that
// the poller, which serves every session, never waits for one of them.
type parking struct {
	state        atomic.Uint32
	registration transport.Registration
	since        time.Duration
}

// park hands the pump to the idle poller. It fails if there is work by then.
func (p *pump) park() (ok bool) {
	s, state := p.session, &p.parking.state
	p.buffer.Release()
	// From here on, resume makes the swap below fail. A wake-up from before has left woken set.
	state.Store(aboutToPark)
	registration := s.config.Poller.Register(p.sender(), p.resume)
	p.parking.registration, p.parking.since = registration, s.now()
	s.mu.Lock()
	woken := p.woken
	s.unlock()
	if registration != 0 && !woken && state.CompareAndSwap(aboutToPark, parked) {
		return true
	}
	state.Store(running)
	s.config.Poller.Cancel(registration)
	return false
}

// resume gives a parked pump a goroutine. It never waits.
func (p *pump) resume() {
	if p.parking.state.Swap(running) == parked {
		go p.unpark()
	}
}

func (p *pump) unpark() {
	p.session.config.Poller.Cancel(p.parking.registration)
	p.run(arrival{waited: p.session.now() - p.parking.since})
}
