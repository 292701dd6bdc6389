package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

// A session is one client from accept to close. Once it relays, its only
// goroutines are its two pumps, and they have none while they rest.
type session struct {
	id       uint64
	server   *Server
	door     *door
	route    *policy.Route
	counters *counters
	started  time.Time
	addrs    addresses
	policy   *policy.Policy
	terminal string           // escaped
	sockets  [2]socket.Socket // by End
	ownPort  uint16           // that an intercepting route dialled from
	entered  bool             // it holds a place at the door

	mu        sync.Mutex // never held while waiting for a socket
	core      *core.Session
	pumps     [2]pump // by Direction
	watchdog  watchdog
	broken    [2]bool // by End: its connection has failed
	ended     bool
	running   uint8 // pumps that have not ended
	asideLogs uint8
	reason    string
}

// relay starts the pumps. Early is what the client sent before there was a host.
func (s *session) relay(query *core.TerminalQuery, early []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.core = core.New(s.policy, (*observer)(s), query)
	s.core.Stream(policy.ToHost).Feed(early, false, 0)
	s.running = uint8(len(s.pumps))
	for d := range policy.Direction(2) {
		s.pumps[d].attach(s, d)
	}
	s.startWatchdog()
	go s.pumps[policy.ToClient].run(arrival{})
	go s.pumps[policy.ToHost].run(arrival{})
}

func (s *session) now() time.Duration { return time.Since(s.started) }

func (s *session) log() *logrus.Entry {
	return s.server.log.WithFields(logrus.Fields{"session": s.id, "route": s.route.Name, "client": s.addrs.clientName()})
}

// end closes both connections, whatever is still on its way.
func (s *session) end(reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLocked(reason)
}

func (s *session) endLocked(reason string) {
	if s.ended {
		return
	}
	s.ended, s.reason = true, cmp.Or(reason, s.reason)
	s.disconnect(policy.Client)
	s.disconnect(policy.Host)
}

// disconnect also wakes the socket's reader, which would not notice the close while it rests.
func (s *session) disconnect(end policy.End) {
	s.sockets[end].Close()
	s.pumps[end.Sends()].wake()
}

// lose gives up on one end. What that end had sent is still delivered to the other.
func (s *session) lose(end policy.End, cause error) {
	if s.broken[end] || s.ended {
		return
	}
	if errno, ok := errors.AsType[syscall.Errno](cause); ok {
		cause = errno
	}
	s.broken[end], s.reason = true, cmp.Or(s.reason, fmt.Sprintf("%s lost: %v", end, cause))
	s.core.Stream(end.Receives()).Abandon()
	s.pumps[end.Receives()].wake()
	if s.broken[policy.Client] && s.broken[policy.Host] {
		s.endLocked("")
	}
	s.resetWatchdog()
}

// pumpEnded closes the session after its second pump.
func (s *session) pumpEnded() {
	s.mu.Lock()
	s.running--
	last := s.running == 0
	if last {
		s.endLocked("")
		s.watchdog.timer.Stop()
	}
	s.mu.Unlock()
	if !last {
		return
	}
	s.release()
	s.server.forget(s)
	s.log().WithFields(logrus.Fields{
		"duration":        s.now().Round(time.Millisecond).String(),
		"bytes_to_client": s.pumps[policy.ToClient].delivered.Load(),
		"bytes_to_host":   s.pumps[policy.ToHost].delivered.Load(),
		"reason":          s.reason,
	}).Info("session closed")
	s.server.connections.Done()
}

// release gives back what admission took, however far that came.
func (s *session) release() {
	s.giveUpPlace()
	s.unmarkOwnDial()
	for i := range s.sockets {
		if s.sockets[i].Conn != nil {
			s.sockets[i].Close()
		}
	}
}

func (s *session) giveUpPlace() {
	if s.entered {
		s.entered = false
		s.door.leave(s.addrs.client.Addr())
	}
}

// survivePanic is deferred so that a fault ends this session alone.
func (s *session) survivePanic() {
	if cause := recover(); cause != nil {
		s.logPanic(fmt.Sprint(cause))
		s.end("internal error")
	}
}

func (s *session) logPanic(cause string) {
	s.counters.panics.Add(1)
	s.log().WithFields(logrus.Fields{"panic": cause, "stack": callStack()}).Error("internal error; please report it")
}

// callStack leaves out the arguments that a full trace shows, since they can be session data.
func callStack() string {
	return stackArguments.ReplaceAllString(string(debug.Stack()), "()")
}

var stackArguments = regexp.MustCompile(`(?m)\([^()]*\)$`)
