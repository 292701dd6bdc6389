// Package relay moves a session's bytes between two connections, with a pump for each
// direction and a watchdog. It knows nothing of routes, or of what kind the connections are.
package relay

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// An Owner receives a session's log lines and its end. Only Logs is ever called under the session's lock.
type Owner interface {
	Logs(level logrus.Level) bool
	Log(level logrus.Level, message string, fields logrus.Fields)
	// Ended is the last call, after both connections are closed.
	Ended(how Ending)
}

// An Ending is how a session ended.
type Ending struct {
	Reason string
	// Whole is by Direction: its sender closed, and all that it had sent was written to the receiver.
	Whole       [2]bool
	DroppedKeys bool // a shared console has dropped some of the client's input
}

// A Console is a shared host. It accepts or drops each key, and says when the keys queued behind a dropped one must be
// dropped too. No method may block. Silence after the client's half-close is the proper end of such a session.
type Console interface {
	TakeRevocation() bool
	NoteDroppedKeys()
	DroppedKeys() bool
}

// A Tap sees a session's bytes as they come and as they leave. It is called outside the
// lock, by one goroutine at a time for each direction. It must not wait, or keep the bytes.
type Tap interface {
	Received(from policy.End, wire []byte)
	Sent(to policy.End, wire []byte)
}

// Config is what a session works with. A timeout of zero is off.
type Config struct {
	Conns        [2]transport.Conn // by End; the host's may also be a [Console]
	Owner        Owner
	Counters     *counters.Route
	Poller       *transport.IdlePoller // without one, idle pumps keep their goroutines
	Tap          Tap                   // may be nil
	RuleCounters *counters.Rule        // may be nil
	Echo         func(shown []byte)    // for [core.PlainClient]; it must not wait

	IdleTimeout      time.Duration
	HalfCloseTimeout time.Duration
	Keepalive        time.Duration
	ForwardUrgent    bool
	// PassResets ends a connection with a reset, and no half-close, when the other one has failed.
	PassResets bool
	// OwnerTellsLoss ends the session after a lost host's last output, instead of half-closing it, so that the owner
	// can tell the client why.
	OwnerTellsLoss bool
}

// A Session relays between a client and a host. Its only goroutines are its two
// pumps, and they have none while they are idle.
type Session struct {
	config  Config
	started time.Time

	// The lock is held for one bounded step at most, and never during I/O or logging.
	// The admin endpoint and shutdown take it, and would hang behind a peer otherwise.
	mu        sync.Mutex
	core      *core.Session
	observer  observer
	journal   *journal
	pumps     [2]pump // by Direction
	watchdog  watchdog
	lost      [2]bool // by End: its connection has failed
	ended     bool
	resetting bool  // the end that is left gets a reset, as soon as it has all its data
	running   uint8 // pumps that have not returned
	reason    string
	dismissal *time.Timer // nil unless the session has been dismissed
}

// New prepares a session, which the traces will show.
func New(config Config, p *policy.Policy, client core.Client, traces ...*capture.SessionTrace) *Session {
	s := &Session{config: config, started: time.Now()}
	s.observer.config = &s.config
	s.journal, client.Traced = newJournal(traces, s.started), len(traces) > 0
	s.core = core.New(p, &s.observer, client)
	for d := range policy.Direction(2) {
		s.pumps[d].attach(s, d)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchdog.start(s)
	return s
}

// Start starts the pumps. Early is what has been read from the client already.
func (s *Session) Start(early []byte) {
	if s.config.Tap != nil {
		s.config.Tap.Received(policy.Client, early)
	}
	s.mu.Lock()
	defer s.unlock()
	s.running = uint8(len(s.pumps))
	go s.pumps[policy.ToClient].run(arrival{})
	go s.pumps[policy.ToHost].run(arrival{data: early})
}

// unlock frees the lock, and then logs what the core has reported under it.
func (s *Session) unlock() {
	lines := s.observer.takeLines()
	s.mu.Unlock()
	for _, line := range lines {
		s.config.Owner.Log(line.level, line.message, logrus.Fields{})
	}
}

func (s *Session) now() time.Duration { return time.Since(s.started) }

// SetWindow is [core.Session.SetWindow].
func (s *Session) SetWindow(columns, lines uint16) {
	s.mu.Lock()
	defer s.unlock()
	if s.journal != nil && (columns > 0 || lines > 0) {
		s.journal.note(traceline.Window + fmt.Sprintf(traceline.WindowSize, columns, lines))
	}
	s.core.SetWindow(columns, lines)
}

// EndTraces writes the last line of the session in each trace.
func (s *Session) EndTraces(reason string) {
	s.mu.Lock()
	defer s.unlock()
	s.journal.note(traceline.Closed + reason)
	s.journal = nil
}

// Delivered returns the bytes that each direction has delivered.
func (s *Session) Delivered() [2]uint64 {
	return [2]uint64{s.pumps[0].delivered.Load(), s.pumps[1].delivered.Load()}
}

// Outcomes returns who handles each option of each direction.
func (s *Session) Outcomes() (outcomes [2]policy.Outcomes) {
	s.mu.Lock()
	defer s.unlock()
	for d := range policy.Direction(2) {
		for i, option := range codec.NAOOptions() {
			outcomes[d][i] = s.core.Outcome(d, option)
		}
	}
	return outcomes
}

// States returns what each direction is doing.
func (s *Session) States() [2]core.State {
	s.mu.Lock()
	defer s.unlock()
	return [2]core.State{s.core.Stream(policy.ToClient).State(), s.core.Stream(policy.ToHost).State()}
}

// End closes both connections, whatever is still on its way. An empty reason keeps the one that is known.
func (s *Session) End(reason string) {
	s.mu.Lock()
	s.markEnded(reason)
	s.unlock()
	for _, conn := range s.config.Conns {
		conn.Close()
	}
}

// A dismissed client has this long to read its last line, which is enough for a Teletype.
const lastLineTime = 10 * time.Second

// Dismiss ends the session for a reason of the proxy's own. The host's connection closes at once, and the client gets a
// last line.
func (s *Session) Dismiss(reason, line string) {
	s.mu.Lock()
	if s.ended || s.dismissal != nil {
		s.unlock()
		return
	}
	s.reason = reason
	s.dismissal = time.AfterFunc(lastLineTime, func() { s.End("") })
	s.journal.note(traceline.Dismissed + reason)
	s.core.Dismiss(line)
	s.pumps[policy.ToClient].senderEnded = true
	s.pumps[policy.ToClient].senderFailed = true
	s.pumps[policy.ToClient].wake()
	s.lose(policy.Host, net.ErrClosed)
	s.unlock()
	s.config.Conns[policy.Host].Close()
}

// markEnded makes each pump return at its next step. It needs the lock.
func (s *Session) markEnded(reason string) {
	if s.ended {
		return
	}
	s.ended, s.reason = true, cmp.Or(reason, s.reason)
	s.watchdog.stop()
	if s.dismissal != nil {
		s.dismissal.Stop()
	}
	for d := range s.pumps {
		s.pumps[d].wake()
	}
}

// lose gives up on one end. What that end had sent is still delivered to the other. It needs the lock.
func (s *Session) lose(end policy.End, cause error) {
	// A client that has closed in good order fails only when more output comes for it, and that with EPIPE.
	if end == policy.Client && s.reason != closedReason(end) && !errors.Is(cause, syscall.EPIPE) {
		s.watchdog.clientLost()
	}
	if s.lost[end] || s.ended {
		return
	}
	s.lost[end], s.reason = true, cmp.Or(s.reason, lostReason(end, cause))
	s.journal.note(traceline.Lost + end.String())
	s.core.Stream(end.Receives()).Abandon()
	s.pumps[end.Receives()].wake()
	s.watchdog.restart()
	if s.lost[policy.Client] && s.lost[policy.Host] {
		s.markEnded("")
	}
}

func closedReason(end policy.End) string { return end.String() + " closed" }

func lostReason(end policy.End, cause error) string {
	if errno, ok := errors.AsType[syscall.Errno](cause); ok {
		cause = errno
	}
	return fmt.Sprintf("%s lost: %v", end, cause)
}

// pumpReturned closes the session once it has ended, or after its second pump.
func (s *Session) pumpReturned() {
	s.mu.Lock()
	s.running--
	last, ended := s.running == 0, s.ended
	how := Ending{
		Reason: s.reason, Whole: [2]bool{s.pumps[0].whole(), s.pumps[1].whole()}, DroppedKeys: s.droppedKeys(),
	}
	s.unlock()
	if last || ended {
		s.End("")
	}
	if last {
		s.config.Owner.Ended(how)
	}
}

// console returns nil unless the host is shared.
func (s *Session) console() Console {
	console, _ := s.config.Conns[policy.Host].(Console)
	return console
}

// dropRevokedInput drops the keys that the session holds, if a shared console has said that they are void.
func (s *Session) dropRevokedInput() {
	console := s.console()
	if console == nil {
		return
	}
	s.mu.Lock()
	defer s.unlock()
	if !console.TakeRevocation() {
		return
	}
	s.journal.note(traceline.Dropped + "the keys that were waiting")
	if s.core.DropInput() {
		console.NoteDroppedKeys()
	}
}

func (s *Session) droppedKeys() bool {
	console := s.console()
	return console != nil && console.DroppedKeys()
}

// survivePanic is deferred so that a fault ends this session alone.
func (s *Session) survivePanic() {
	if cause := recover(); cause != nil {
		s.config.Counters.Panics.Add(1)
		s.config.Owner.Log(logrus.ErrorLevel, logqueue.PanicMessage, logqueue.PanicFields(fmt.Sprint(cause)))
		s.End("internal error")
	}
}
