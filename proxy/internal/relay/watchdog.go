package relay

import (
	"cmp"
	"errors"
	"math"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// After one end is lost, the other has this long to see the close. Closing at
	// once, with its input unread, would reset it and could destroy the last output.
	linger = time.Second
	// An end that sends this much to a lost peer, while reading nothing, will never notice the close.
	maxDiscarded   = 1 << 20
	checksPerLimit = 4
	// A state that can last for hours is checked at most every slowCheck. One that ends within linger is checked every
	// quickCheck.
	slowCheck  = time.Second
	quickCheck = 25 * time.Millisecond
	never      = time.Duration(math.MaxInt64)
)

var errVanished = errors.New("it stopped answering")

// A watchdog ends a session that will never move again. It samples counters from a
// timer, so it costs the data path nothing. Its fields are guarded by the session's lock.
type watchdog struct {
	session          *Session
	timer            *time.Timer
	last             sample
	movedAt          time.Duration // when progress last changed
	clientLostAt     time.Duration // zero unless it failed without having closed
	discardedAtStall uint64        // what had been discarded by then
}

// A sample is what the watchdog sees of a session.
type sample struct {
	progress   uint64
	discarded  uint64 // bytes read for a lost end
	timed      bool   // output is held until a known time
	delivering bool   // output is on its way, however slowly
	lingering  bool   // one end is lost, and all that it sent has been written to the other
}

func (w *watchdog) start(s *Session) {
	w.session, w.timer = s, time.AfterFunc(never, w.check)
	w.restart()
}

func (w *watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
	}
}

// restart counts silence from now, under the limits that hold now.
func (w *watchdog) restart() {
	w.movedAt = w.session.now()
	w.schedule(true)
}

func (w *watchdog) clientLost() { w.clientLostAt = cmp.Or(w.clientLostAt, max(1, w.session.now())) }

func (w *watchdog) schedule(changing bool) {
	if !w.session.ended {
		w.timer.Reset(w.interval(changing))
	}
}

// interval returns the time until the next check. Changing says that a session with a lost end may be about to end.
func (w *watchdog) interval(changing bool) time.Duration {
	s := w.session
	forLimit := func(limit time.Duration) time.Duration {
		if limit == 0 {
			return never
		}
		return max(limit/checksPerLimit, time.Millisecond)
	}
	// Before a half-close this check is for a reset, which a pump that is not reading cannot see.
	halfClose := forLimit(s.config.HalfCloseTimeout)
	if !w.halfClosed() {
		halfClose = max(halfClose, slowCheck)
	}
	next := min(halfClose, forLimit(s.config.IdleTimeout), forLimit(transport.VanishedAfter(s.config.Keepalive)))
	switch {
	case s.lost == [2]bool{}:
		return next
	case changing:
		return min(next, quickCheck)
	}
	return min(next, slowCheck)
}

// halfClosed is false while a closed host's output still waits for the client's key. The host is already free for
// another client, so there is no reason to time the reader out.
func (w *watchdog) halfClosed() bool {
	s := w.session
	return s.lost[policy.Client] || s.pumps[policy.ToHost].senderEnded || s.pumps[policy.ToClient].finished
}

func (w *watchdog) check() {
	s := w.session
	defer s.survivePanic()
	var deliveries [2]transport.Delivery
	for end := range policy.End(2) {
		deliveries[end] = s.config.Conns[end].Delivery()
		w.noticeFailure(end, deliveries[end])
	}
	if reason, over := w.judge(deliveries); over {
		s.End(reason)
	}
}

func (w *watchdog) noticeFailure(end policy.End, delivery transport.Delivery) {
	s, cause := w.session, error(syscall.ECONNRESET)
	if delivery.Vanished(s.config.Keepalive) {
		cause = errVanished
		defer w.disconnect(end)
	} else if !delivery.Reset {
		return
	}
	s.mu.Lock()
	defer s.unlock()
	s.lose(end, cause)
}

// disconnect also wakes the connection's reader, which would not notice the close while it is parked.
func (w *watchdog) disconnect(end policy.End) {
	s := w.session
	s.config.Conns[end].Close()
	s.mu.Lock()
	defer s.unlock()
	s.pumps[end.Sends()].wake()
}

func (w *watchdog) sample(deliveries [2]transport.Delivery) (seen sample) {
	s := w.session
	for end := range policy.End(2) {
		toward := &s.pumps[end.Receives()]
		if s.lost[end] {
			seen.discarded, seen.lingering = toward.received, s.pumps[end.Sends()].finished
			continue
		}
		seen.progress += toward.received + deliveries[end].Progress
		seen.timed = seen.timed || toward.timed && !toward.writing.Load()
		seen.delivering = seen.delivering || toward.timed || toward.writing.Load() || deliveries[end].Undelivered
	}
	return seen
}

// judge takes a sample, and schedules the next check unless the session is over.
func (w *watchdog) judge(deliveries [2]transport.Delivery) (reason string, over bool) {
	s := w.session
	s.mu.Lock()
	defer s.unlock()
	before, seen := w.last, w.sample(deliveries)
	w.last = seen
	if seen.progress != before.progress {
		w.movedAt = s.now()
		w.discardedAtStall = seen.discarded
	}
	stalledFor := func(limit time.Duration) bool { return limit > 0 && s.now()-w.movedAt >= limit }
	owesNothing, floods := seen.lingering && !seen.delivering, seen.discarded-w.discardedAtStall > maxDiscarded
	// A host that reads nothing is waited for only while its client is still connected. Output whose delay has just
	// expired may not show as progress until the next check.
	expectsProgress := seen.timed || before.timed || seen.delivering && !s.lost[policy.Client]
	// These are about the end that is left, after the other is lost.
	hadTimeToClose := owesNothing && (s.resetting || stalledFor(linger))
	talksOnUnawares := owesNothing && floods
	floodsAndTakesNothing := floods && stalledFor(linger)
	leftoversOverdue := w.clientLostAt != 0 && s.config.HalfCloseTimeout > 0 &&
		s.now()-w.clientLostAt >= s.config.HalfCloseTimeout
	switch {
	case stalledFor(s.config.IdleTimeout):
		return "idle for " + s.config.IdleTimeout.String(), true
	case hadTimeToClose, talksOnUnawares, floodsAndTakesNothing:
		return "", true
	case stalledFor(s.config.HalfCloseTimeout) && w.halfClosed() && !expectsProgress:
		if s.console() != nil && s.pumps[policy.ToHost].finished {
			s.pumps[policy.ToClient].finished = true
		}
		return s.reason + ", then silence for " + s.config.HalfCloseTimeout.String(), true
	case leftoversOverdue:
		return s.reason + ", and the host did not take the rest of its input within " +
			s.config.HalfCloseTimeout.String(), true
	}
	w.schedule(owesNothing || s.resetting && seen.progress != before.progress || seen.discarded != before.discarded)
	return "", false
}
