package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/admit"
	"github.com/naoproxy/naoproxy/proxy/internal/consoles"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// Options are the replaceable parts of a [Server].
type Options struct {
	// Log gets a line when a session opens and closes. Nil logs nothing. Lines reach it
	// through a bounded queue, from another goroutine, so a slow log holds up no session.
	Log *logrus.Logger
	// Listen opens an address, and the server closes what it returns. Nil means [Listen].
	Listen func(policy.Address) ([]net.Listener, error)
	// Dial connects to a host, and the server closes what it returns. Nil means a [net.Dialer]. [DialingFor] tells
	// from ctx whom the connection is for.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// Trace gets each session's bytes as they came and as they left, in readable form. Nil traces
	// nothing. It is written from another goroutine, and what it is too slow for is left out.
	Trace io.Writer
	// TraceInput also shows what clients type, passwords included. Otherwise that is only counted.
	TraceInput bool
}

// A Server serves a set of routes that can be replaced while it runs. It is safe for concurrent use.
type Server struct {
	log      *logqueue.Queue
	admitter *admit.Admitter
	consoles *consoles.Set
	poller   transport.IdlePoller
	captures captures
	stopped  <-chan struct{} // closed by stop, at the end of a shutdown
	stop     context.CancelFunc

	mu       sync.Mutex // never held while calling into a session
	sessions map[*session]struct{}
	cutOff   bool // a shutdown has ended the sessions that were left
}

// NewServer returns a server with no routes.
func NewServer(options Options) *Server {
	s := &Server{log: logqueue.New(options.Log), sessions: map[*session]struct{}{}}
	running, stop := context.WithCancel(context.Background())
	s.stopped, s.stop = running.Done(), stop
	if options.Listen == nil {
		options.Listen = Listen
	}
	s.startCaptures(options)
	s.consoles = consoles.NewSet(consoles.Options{Log: s.log, Dialer: options.Dial, Files: s.captures.consoleLogs})
	s.admitter = admit.New(admit.Options{
		Log: s.log, Listen: options.Listen, Dialer: options.Dial, Consoles: s.consoles, Serve: s.serve,
		TurnedAway: s.traceTurnedAway,
	})
	return s
}

// Listen opens a TCP or unix address, or the sockets that systemd passed in under one name.
func Listen(address policy.Address) ([]net.Listener, error) { return admit.Listen(address) }

// Apply replaces the routes that are served. Open sessions keep the settings that they started with. After an error,
// the previous routes are still served. A route may be built in code: the server validates it with
// [policy.Route.Checked].
func (s *Server) Apply(routes []*policy.Route) error {
	checked, mistakes := make([]*policy.Route, len(routes)), make([]error, len(routes))
	for i, route := range routes {
		checked[i], mistakes[i] = route.Checked()
	}
	if err := errors.Join(mistakes...); err != nil {
		return err
	}
	if err := policy.CheckTogether(checked); err != nil {
		return err
	}
	if err := prepareCaptures(checked); err != nil {
		return err
	}
	return s.admitter.Apply(checked)
}

// Addrs returns the addresses that the server listens on, in the order of its routes; one that they share comes once.
func (s *Server) Addrs() (addrs []net.Addr) { return s.admitter.Addrs() }

// Listening reports whether every route accepts clients. It is false after an [Server.Apply] that failed and could not
// reopen an old address, until one succeeds.
func (s *Server) Listening() bool { return s.admitter.Listening() }

// A client that a shutdown cuts off has this long to read the line that says so.
const lastLineAtShutdown = 500 * time.Millisecond

// Shutdown stops accepting and waits for sessions to end. When ctx is done it
// tells those that are left, ends them, and returns an error if there were any. Shared consoles close last.
func (s *Server) Shutdown(ctx context.Context) error {
	warning := "the proxy is stopping, and will close this console"
	if deadline, ok := ctx.Deadline(); ok {
		warning += " within " + max(0, time.Until(deadline)).Round(time.Second).String()
	}
	for _, console := range s.consoles.All() {
		console.Drain(warning)
	}
	drained := s.admitter.Close()
	select {
	case <-drained:
	case <-ctx.Done():
	}
	s.mu.Lock()
	s.cutOff = true
	s.mu.Unlock()
	left := s.liveSessions()
	for _, session := range left {
		session.dismiss("shutdown")
	}
	s.admitter.Abort()
	select {
	case <-drained:
	case <-time.After(lastLineAtShutdown):
	}
	for _, session := range left {
		session.relay.End("")
	}
	<-drained
	s.consoles.Close()
	s.poller.Close()
	s.flushCaptures()
	s.stop()
	s.FlushLog()
	if len(left) > 0 {
		return fmt.Errorf("%d session(s) did not end in time and were closed", len(left))
	}
	return nil
}

// Disconnect ends the session with that ID, and reports whether there was one. Its client gets one line.
func (s *Server) Disconnect(id uint64) (found bool) {
	for _, session := range s.liveSessions() {
		if session.ID == id {
			session.dismiss("disconnected by the operator")
			return true
		}
	}
	return false
}

func (s *Server) liveSessions() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.sessions))
}

// add fails if a shutdown has already ended all the other sessions.
func (s *Server) add(session *session) (ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.cutOff {
		s.sessions[session] = struct{}{}
	}
	return !s.cutOff
}

func (s *Server) remove(session *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, session)
}
