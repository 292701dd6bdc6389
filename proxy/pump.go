package proxy

import (
	"cmp"
	"errors"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

// While too much is held to read on, this is how often the sender's socket is asked about a Synch.
const synchPoll = 100 * time.Millisecond

// longAgo is a deadline that interrupts a read at once.
var longAgo = time.Unix(1, 0)

// A pump moves one direction: it is the only reader of the sender's socket and
// the only writer of the receiver's, so neither direction blocks on the other.
type pump struct {
	session   *session
	stream    *core.Stream
	direction policy.Direction
	reader    socket.Reader
	writer    socket.Writer
	burst     socket.Burst
	rest      rest
	delivered atomic.Uint64
	writing   atomic.Bool

	// Guarded by the session's lock:
	received              uint64
	deadline              time.Duration // the read deadline that is set; zero is none
	alarm                 chan struct{} // made when the pump first has to wait without reading
	woken                 bool          // the read deadline is longAgo, whatever deadline says
	holding               bool          // output is held until a time
	senderEnded, finished bool
}

// An arrival is the result of a read.
type arrival struct {
	data   []byte
	urgent bool
	waited time.Duration
	err    error
}

func (p *pump) attach(s *session, d policy.Direction) {
	p.session, p.stream, p.direction = s, s.core.Stream(d), d
	p.reader.Attach(p.source(), &p.burst)
	p.writer.Attach(&s.sockets[d.Receiver()], &p.burst)
}

func (p *pump) source() *socket.Socket { return &p.session.sockets[p.direction.Sender()] }

func (p *pump) run(got arrival) {
	parked := false
	defer func() {
		if !parked {
			p.reader.Release()
			p.session.pumpEnded()
		}
	}()
	defer p.session.survivePanic()
	for !parked {
		step, err := p.step(&got)
		got = arrival{}
		if len(step.Out) > 0 {
			p.write(&step)
		}
		switch {
		case errors.Is(err, errEnded):
			return
		case err != nil:
			p.session.counters.limitsBroken.Add(1)
			p.session.end(err.Error())
			return
		case step.Need == core.NeedInput && p.rest.due && p.park():
			parked = true
		case step.Need == core.NeedInput:
			p.read(&got)
		case step.Need == core.NeedRoom:
			p.awaitRoom(step.Deadline)
		case step.Need == core.NeedTime:
			p.reader.Release()
			p.sleep(step.Deadline)
		case step.Need == core.Done:
			p.finish()
			return
		}
	}
}

var errEnded = errors.New("the session has ended")

func (p *pump) step(got *arrival) (core.Step, error) {
	s := p.session
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return core.Step{}, errEnded
	}
	if got.err != nil && !errors.Is(got.err, os.ErrDeadlineExceeded) {
		p.endInput(got.err)
	} else if got.waited > 0 || len(got.data) > 0 {
		p.received += uint64(len(got.data))
		p.stream.Feed(got.data, got.urgent && s.route.ForwardUrgent, got.waited)
	}
	now := s.now()
	step, err := p.stream.Step(p.reader.Scratch(), now)
	if other := &s.pumps[p.direction.Opposite()]; other.stream.Stirred() {
		other.wake()
	}
	deadline := step.Deadline
	p.rest.due = false
	if p.holding = deadline != 0; step.Need == core.NeedRoom || step.Need == core.NeedTime {
		p.prepareToSleep()
	} else if !p.holding {
		deadline = p.rest.deadline(now, p.received)
	}
	p.setDeadline(deadline)
	return step, err
}

// setDeadline needs the session's lock, which is what keeps it from erasing a wake-up.
func (p *pump) setDeadline(deadline time.Duration) {
	if !p.woken && deadline == p.deadline {
		return
	}
	p.woken, p.deadline = false, deadline
	var at time.Time
	if deadline != 0 {
		at = p.session.started.Add(deadline)
	}
	_ = p.source().Conn.SetReadDeadline(at) // if the socket is closed, the read says so
}

// wake makes the pump step again, whatever it is waiting for short of a write.
func (p *pump) wake() {
	if p.woken {
		return
	}
	p.woken = true
	p.unpark()
	_ = p.source().Conn.SetReadDeadline(longAgo)
	select {
	case p.alarm <- struct{}{}:
	default:
	}
}

func (p *pump) read(got *arrival) {
	// Only this goroutine changes whether its stream is synching, so it may look without the lock.
	synching := p.stream.Synching()
	if synching {
		synching = p.lookForSynch()
	}
	since := p.session.now()
	got.data, got.urgent, got.err = p.reader.Read(synching || p.session.route.ForwardUrgent)
	got.waited = p.session.now() - since
}

func (p *pump) endInput(err error) {
	s, sender := p.session, p.direction.Sender()
	p.senderEnded = true
	p.stream.EndInput()
	if errors.Is(err, io.EOF) {
		s.reason = cmp.Or(s.reason, sender.String()+" closed")
		s.resetWatchdog()
	} else {
		s.lose(sender, err)
	}
}

func (p *pump) write(step *core.Step) {
	p.writing.Store(true)
	err := p.writer.Write(step.Out, step.Urgent)
	p.writing.Store(false)
	if s := p.session; err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.lose(p.direction.Receiver(), err)
		return
	}
	p.delivered.Add(uint64(len(step.Out)))
	p.session.counters.bytes[p.direction].Add(uint64(len(step.Out)))
}

func (p *pump) finish() {
	s := p.session
	err := s.sockets[p.direction.Receiver()].CloseWrite()
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.finished = true; err != nil {
		s.lose(p.direction.Receiver(), err)
	}
	s.resetWatchdog()
}

func (p *pump) awaitRoom(deadline time.Duration) {
	if wasSynching := p.stream.Synching(); p.lookForSynch() && !wasSynching {
		return
	}
	poll := p.session.now() + synchPoll
	p.sleep(min(cmp.Or(deadline, poll), poll))
}

func (p *pump) lookForSynch() bool {
	ahead := p.source().UrgentAhead()
	p.session.mu.Lock()
	defer p.session.mu.Unlock()
	p.stream.SetSynching(ahead)
	return p.stream.Synching()
}

func (p *pump) prepareToSleep() {
	if p.alarm == nil {
		p.alarm = make(chan struct{}, 1)
	}
}

// sleep waits to be woken, or until a deadline that is not zero.
func (p *pump) sleep(deadline time.Duration) {
	p.burst.End()
	var due <-chan time.Time
	if deadline != 0 {
		due = time.After(deadline - p.session.now())
	}
	select {
	case <-p.alarm:
	case <-due:
	}
}
