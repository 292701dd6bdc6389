package proxy

import (
	"errors"
	"math"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

const (
	// After one end is lost, the other has this long to see the close. Closing at
	// once, with its input unread, would reset it and could destroy the last output.
	linger = time.Second
	// An end that sends this much to a lost peer, while taking nothing, is not going to notice.
	maxDiscarded   = 1 << 20
	checksPerLimit = 4
)

var errVanished = errors.New("it stopped answering")

// A watchdog reaps a session that will never move again. It samples counters
// from a timer, so it costs the data path nothing.
type watchdog struct {
	timer     *time.Timer
	progress  uint64        // bytes moved, as last seen
	movedAt   time.Duration // when that last changed
	discarded uint64        // bytes read for a lost end by then
}

func (s *session) startWatchdog() {
	s.watchdog.timer = time.AfterFunc(math.MaxInt64, s.watch)
	s.resetWatchdog()
}

// resetWatchdog starts the count of silence again, under the limits that hold now.
func (s *session) resetWatchdog() {
	s.watchdog.movedAt = s.now()
	s.armWatchdog()
}

func (s *session) armWatchdog() {
	limits := [...]time.Duration{s.route.IdleTimeout, s.vanishedAfter(), 0, 0}
	if s.halfClosed() {
		limits[2] = s.route.HalfCloseTimeout
	}
	if s.broken != [2]bool{} {
		limits[3] = linger / 10 // a flood toward a lost end should not be read for long
	}
	next := time.Duration(math.MaxInt64)
	for _, limit := range limits {
		if limit > 0 {
			next = min(next, max(limit/checksPerLimit, time.Millisecond))
		}
	}
	if !s.ended {
		s.watchdog.timer.Reset(next)
	}
}

// vanishedAfter gives a peer with output on its way as long to answer as the kernel gives an idle one.
func (s *session) vanishedAfter() time.Duration { return s.route.Keepalive * socket.KeepalivePeriods }

// halfClosed leaves out a closed host whose output still waits for the client's key: that ties up no line.
func (s *session) halfClosed() bool {
	return s.broken[policy.Client] || s.pumps[policy.ToHost].senderEnded || s.pumps[policy.ToClient].finished
}

// A sample is what the watchdog sees of a session.
type sample struct {
	progress   uint64
	discarded  uint64
	delivering bool // output is on its way, however slowly
	lingering  bool // one end is lost, and the other has been sent all of its output
}

func (s *session) sample() (seen sample) {
	for end := range policy.End(2) {
		toward, health := &s.pumps[end.Receives()], s.sockets[end].Health()
		if s.route.Keepalive > 0 && health.Unanswered >= s.vanishedAfter() {
			s.lose(end, errVanished)
			s.disconnect(end)
		}
		if s.broken[end] {
			seen.discarded, seen.lingering = toward.received, s.pumps[end.Sends()].finished
			continue
		}
		seen.progress += toward.received + toward.delivered.Load() + health.Acknowledged
		seen.delivering = seen.delivering || toward.writing.Load() || toward.holding || health.Undelivered
	}
	return seen
}

func (s *session) watch() {
	defer s.survivePanic()
	s.mu.Lock()
	defer s.mu.Unlock()
	seen, w := s.sample(), &s.watchdog
	if seen.progress != w.progress {
		w.progress, w.movedAt, w.discarded = seen.progress, s.now(), seen.discarded
	}
	exceeds := func(limit time.Duration) bool { return limit > 0 && s.now()-w.movedAt >= limit }
	owesNothing, floods := seen.lingering && !seen.delivering, seen.discarded-w.discarded > maxDiscarded
	switch {
	case exceeds(s.route.IdleTimeout):
		s.endLocked("idle for " + s.route.IdleTimeout.String())
	case owesNothing && (exceeds(linger) || floods), floods && exceeds(linger):
		s.endLocked("")
	case exceeds(s.route.HalfCloseTimeout) && s.halfClosed() && !seen.delivering:
		s.endLocked(s.reason + ", then silence for " + s.route.HalfCloseTimeout.String())
	}
	s.armWatchdog()
}
