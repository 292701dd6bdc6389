package relay

import (
	"cmp"
	"errors"
	"io"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/sched"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// While too much output is held to read more, the sender's connection is checked for a Synch at this interval.
const synchPoll = 100 * time.Millisecond

// If a read returns this long after its deadline, the proxy itself was stalled. The read is then retried for the same
// time.
const lastRead = time.Millisecond

var errEnded = errors.New("the session has ended")

// A pump moves one direction: it is the only reader of the sender's connection and
// the only writer of the receiver's, so neither direction blocks on the other.
type pump struct {
	session   *Session
	stream    *core.Stream
	direction policy.Direction
	writing   atomic.Bool
	buffer    transport.Buffer
	idle      idleTimer
	parking   parking
	delivered atomic.Uint64

	// Guarded by the session's lock:
	received              uint64
	deadline              time.Duration // the read deadline that is set; zero is none
	alarm                 chan struct{} // made when the pump first has to wait without reading
	woken                 bool          // the read deadline is long past, whatever deadline says
	timed                 bool          // output is held until a known time
	senderEnded, finished bool
	senderFailed          bool // its input did not end in a close
}

// An arrival is the result of a read.
type arrival struct {
	data   []byte
	urgent bool
	waited time.Duration
	err    error
}

func (a *arrival) endsInput() bool { return a.err != nil && !errors.Is(a.err, os.ErrDeadlineExceeded) }

func (p *pump) attach(s *Session, d policy.Direction) {
	p.session, p.stream, p.direction = s, s.core.Stream(d), d
}

func (p *pump) sender() transport.Conn   { return p.session.config.Conns[p.direction.Sender()] }
func (p *pump) receiver() transport.Conn { return p.session.config.Conns[p.direction.Receiver()] }

func (p *pump) run(input arrival) {
	parked := false
	defer func() {
		if !parked {
			p.buffer.Release()
			p.session.pumpReturned()
		}
	}()
	defer p.session.survivePanic()
	for !parked {
		if p.direction == policy.ToHost {
			p.session.dropRevokedInput()
		}
		result, err := p.step(&input)
		input = arrival{}
		if len(result.Echo) > 0 {
			p.session.config.Echo(result.Echo)
		}
		if len(result.Out) > 0 {
			p.write(&result)
		}
		switch {
		case errors.Is(err, errEnded):
			return
		case err != nil:
			p.session.config.Counters.LimitsBroken.Add(1)
			p.session.End(err.Error())
			return
		case result.Need == core.NeedTurn:
			p.buffer.Burst.Worked()
		case result.Need == core.NeedInput:
			parked = p.awaitInput(&input)
		case result.Need == core.NeedRoom:
			p.awaitRoom(result.Deadline)
		case result.Need == core.NeedTime:
			p.buffer.Release()
			p.sleep(result.Deadline)
		case result.Need == core.Done:
			p.finish()
			return
		}
	}
}

func (p *pump) step(input *arrival) (core.Result, error) {
	s := p.session
	s.mu.Lock()
	defer s.unlock()
	if s.ended {
		return core.Result{}, errEnded
	}
	now, busy := s.journal.align(p.direction, s.now(), input)
	if input.endsInput() {
		p.endInput(input.err)
	} else if input.waited > 0 || len(input.data) > 0 {
		p.received += uint64(len(input.data))
		p.stream.Feed(input.data, input.urgent && s.config.ForwardUrgent, input.waited)
	}
	wasOwed := s.journal.isOwed(s.core, p.direction)
	p.stream.SetTypedAhead(s.pumps[p.direction.Opposite()].writing.Load())
	result, err := p.stream.Step(p.buffer.Scratch(), now)
	if s.journal != nil {
		s.journal.record(s.core, capture.Step{
			Step: traceline.Step{From: p.direction.Sender(), Busy: busy},
			In:   input.data, Ended: input.endsInput(), WasOwed: wasOwed,
		}, &result)
	}
	if other := &s.pumps[p.direction.Opposite()]; other.stream.NeedsStep() {
		other.wake()
	}
	p.prepareToWait(&result, now)
	return result, err
}

// prepareToWait runs without releasing the lock after the step, so that no wake-up can be lost between the two.
func (p *pump) prepareToWait(result *core.Result, now time.Duration) {
	deadline, sleeps := result.Deadline, result.Need == core.NeedRoom || result.Need == core.NeedTime
	p.timed = deadline != 0
	p.idle.expired = false
	if sleeps && p.alarm == nil {
		p.alarm = make(chan struct{}, 1)
	}
	if !sleeps && !p.timed {
		deadline = p.idle.advance(now, p.received)
	}
	if !p.woken && deadline == p.deadline {
		return
	}
	p.woken = false
	p.deadline = deadline
	var at time.Time
	if deadline != 0 {
		at = p.session.started.Add(deadline)
	}
	p.sender().SetReadDeadline(at)
}

// wake makes the pump step again, whatever it is waiting for short of a write. It needs the session's lock.
func (p *pump) wake() {
	if p.woken {
		return
	}
	p.woken = true
	p.resume()
	p.sender().SetReadDeadline(transport.LongAgo)
	select {
	case p.alarm <- struct{}{}:
	default:
	}
}

// awaitInput reads, or parks a pump that has been idle. After that the goroutine must not touch the pump again.
func (p *pump) awaitInput(input *arrival) (parked bool) {
	since := p.session.now()
	if p.idle.expired && p.session.config.Poller != nil && p.park() {
		return true
	}
	// Only this goroutine changes whether its stream is synching, so it may look without the lock.
	if p.stream.Synching() {
		p.lookForSynch()
	}
	findMark := p.stream.Synching() || p.session.config.ForwardUrgent
	input.data, input.urgent, input.err = p.sender().Read(&p.buffer, findMark)
	if errors.Is(input.err, os.ErrDeadlineExceeded) && p.allowLastRead() {
		input.data, input.urgent, input.err = p.sender().Read(&p.buffer, findMark)
	}
	input.waited = p.session.now() - since
	if p.direction == policy.ToHost {
		sched.Received(len(input.data))
	}
	if tap := p.session.config.Tap; tap != nil {
		tap.Received(p.direction.Sender(), input.data)
	}
	return false
}

// allowLastRead retries a read before its timeout counts as the sender's silence. If the proxy was stalled past the
// deadline, the read fails even though data is waiting.
func (p *pump) allowLastRead() (allowed bool) {
	p.session.mu.Lock()
	defer p.session.unlock()
	allowed = p.stream.Settling() && !p.session.ended && p.session.now()-p.deadline > lastRead
	if allowed {
		p.woken = true // a step follows anyway, and sets the deadline again
		p.sender().SetReadDeadline(time.Now().Add(lastRead))
	}
	return allowed
}

func (p *pump) endInput(err error) {
	s, sender := p.session, p.direction.Sender()
	p.senderEnded = true
	p.stream.EndInput()
	if hungUp, ok := errors.AsType[*transport.HungUp](err); ok && s.dismissal == nil {
		s.reason = hungUp.Reason
	}
	if errors.Is(err, io.EOF) {
		s.reason = cmp.Or(s.reason, closedReason(sender))
		s.watchdog.restart()
	} else {
		p.senderFailed = true
		s.lose(sender, err)
	}
}

func (p *pump) write(result *core.Result) {
	s := p.session
	if tap := s.config.Tap; tap != nil {
		tap.Sent(p.direction.Receiver(), result.Out)
	}
	p.writing.Store(true)
	defer p.writing.Store(false)
	err := p.receiver().Write(&p.buffer, result.Out, result.Urgent)
	if err != nil {
		s.mu.Lock()
		defer s.unlock()
		// The kernel reports a reset only once. If this write got that error, the other pump's read saw what looked
		// like a normal close. After a real close, the error would be EPIPE.
		if end := p.direction.Receiver(); errors.Is(err, syscall.ECONNRESET) {
			s.pumps[end.Sends()].senderFailed = true
			if s.reason == closedReason(end) {
				s.reason = lostReason(end, err)
			}
		}
		s.lose(p.direction.Receiver(), err)
		return
	}
	p.delivered.Add(uint64(len(result.Out)))
	s.config.Counters.Bytes[p.direction].Add(uint64(len(result.Out)))
	if rule := s.config.RuleCounters; rule != nil {
		rule.Bytes[p.direction].Add(uint64(len(result.Out)))
	}
}

func (p *pump) finish() {
	s := p.session
	p.buffer.Release()
	s.dropRevokedInput() // a loss cannot be told after the half-close
	if s.config.PassResets && p.passReset() {
		return
	}
	s.mu.Lock()
	hasLoss := p.direction == policy.ToClient && (p.senderFailed || s.droppedKeys())
	ownerTells := hasLoss && s.config.OwnerTellsLoss
	p.finished = ownerTells
	s.unlock()
	if ownerTells {
		s.End("")
		return
	}
	err := p.receiver().CloseWrite()
	s.mu.Lock()
	defer s.unlock()
	p.finished = true
	if err != nil {
		s.lose(p.direction.Receiver(), err)
	}
	s.watchdog.restart()
}

// passReset reports whether the sender has failed. If so, the watchdog resets the receiver once that has all its data.
func (p *pump) passReset() (failed bool) {
	s := p.session
	// The kernel reports a reset only once, and a write that is just returning may be the one that got it.
	for other := &s.pumps[p.direction.Opposite()]; other.writing.Load() && p.sender().Delivery().Over; {
		runtime.Gosched()
	}
	s.mu.Lock()
	failed = p.senderFailed && s.dismissal == nil
	s.unlock()
	if !failed {
		return false
	}
	transport.ResetOnClose(p.receiver())
	s.mu.Lock()
	defer s.unlock()
	p.finished, s.resetting = true, true
	s.watchdog.restart()
	return true
}

// whole needs the session's lock.
func (p *pump) whole() bool {
	return p.finished && !p.senderFailed && !p.session.lost[p.direction.Receiver()]
}

func (p *pump) awaitRoom(deadline time.Duration) {
	wasSynching := p.stream.Synching()
	p.lookForSynch()
	if p.stream.Synching() && !wasSynching {
		return
	}
	poll := p.session.now() + synchPoll
	p.sleep(min(cmp.Or(deadline, poll), poll))
}

func (p *pump) lookForSynch() {
	ahead := transport.UrgentAhead(p.sender())
	p.session.mu.Lock()
	defer p.session.unlock()
	if from := p.direction.Sender().String(); ahead {
		p.session.journal.note(traceline.Synch + from + traceline.SynchAhead)
	} else if p.stream.Synching() {
		p.session.journal.note(traceline.Synch + from + traceline.NoSynch)
	}
	p.stream.SetSynching(ahead)
}

// sleep waits to be woken, or until a deadline that is not zero.
func (p *pump) sleep(deadline time.Duration) {
	p.buffer.Burst.End()
	var due <-chan time.Time
	if deadline != 0 {
		due = time.After(deadline - p.session.now())
	}
	select {
	case <-p.alarm:
	case <-due:
	}
}
