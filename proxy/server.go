// Package proxy serves routes: it accepts Telnet clients, dials their hosts, and
// relays each session under its policy.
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
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

// Options are the replaceable parts of a [Server].
type Options struct {
	// Log gets a line when a session opens and closes. Nil logs nothing.
	Log *logrus.Logger
	// Listen opens an address, and the server closes what it returns. Nil means [Listen].
	Listen func(policy.Address) ([]net.Listener, error)
	// Dial connects to a host, and the server closes what it returns. Nil means a [net.Dialer].
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// A Server serves a set of routes that can be replaced while it runs. It is safe for concurrent use.
type Server struct {
	log    *logrus.Logger
	listen func(policy.Address) ([]net.Listener, error)
	dial   func(ctx context.Context, network, address string) (net.Conn, error)

	lastID      atomic.Uint64
	connections sync.WaitGroup  // accept loops, and clients from accept to close
	aborted     context.Context // done when a shutdown runs out of time
	abort       context.CancelFunc
	ownDials    sync.Map // a set of ownDial
	lot         socket.Lot

	mu       sync.Mutex
	doors    []*door // in the order of the routes
	sessions map[*session]struct{}
	counters map[string]*counters
	stopped  bool
}

// NewServer returns a server with no routes.
func NewServer(options Options) *Server {
	s := &Server{
		log: options.Log, listen: options.Listen, dial: options.Dial,
		sessions: map[*session]struct{}{}, counters: map[string]*counters{},
	}
	if s.log == nil {
		s.log = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	}
	if s.listen == nil {
		s.listen = Listen
	}
	s.aborted, s.abort = context.WithCancel(context.Background())
	return s
}

// Apply serves these routes from now on, in place of any others. Live sessions keep
// what they started with. After an error, the routes that were served still are.
// The routes must come from [policy.LoadConfig], which fills in their defaults.
func (s *Server) Apply(routes []*policy.Route) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return errors.New("the server has shut down")
	}
	unused, doors := slices.Clone(s.doors), make([]*door, len(routes))
	var opened []*door
	for i, route := range routes {
		if at := slices.IndexFunc(unused, func(d *door) bool { return d.serves(route) }); at >= 0 {
			doors[i] = unused[at]
			unused = slices.Delete(unused, at, at+1)
			continue
		}
		listeners, err := s.listen(route.Listen)
		if err != nil {
			closeDoors(opened)
			return fmt.Errorf("cannot listen on %s: %w", route.Listen, err)
		}
		doors[i] = newDoor(listeners)
		opened = append(opened, doors[i])
	}
	closeDoors(unused)
	s.doors = doors
	s.assignRoutes(routes)
	for _, d := range opened {
		s.startAccepting(d)
	}
	return nil
}

// assignRoutes also drops the figures of routes that are gone, which keeps metric labels bounded.
func (s *Server) assignRoutes(routes []*policy.Route) {
	previous := s.counters
	s.counters = maps.Clone(previous)
	maps.DeleteFunc(s.counters, func(_ string, c *counters) bool { return c.active.Load() == 0 })
	for i, route := range routes {
		if previous[route.Name] == nil {
			previous[route.Name] = &counters{}
		}
		s.counters[route.Name] = previous[route.Name]
		s.doors[i].current.Store(&assignment{route, previous[route.Name]})
	}
}

// Addrs returns the addresses that the server listens on, in the order of its routes.
func (s *Server) Addrs() (addrs []net.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.doors {
		for _, listener := range d.listeners {
			addrs = append(addrs, listener.Addr())
		}
	}
	return addrs
}

// Shutdown stops accepting and waits for sessions to end. When ctx is done it
// ends those that are left, and returns an error if there were any.
func (s *Server) Shutdown(ctx context.Context) error {
	s.mu.Lock()
	closeDoors(s.doors)
	s.doors, s.stopped = nil, true
	s.mu.Unlock()

	drained := make(chan struct{})
	go func() {
		s.connections.Wait()
		close(drained)
	}()
	select {
	case <-drained:
	case <-ctx.Done():
	}
	s.abort()
	left := s.liveSessions()
	for _, session := range left {
		session.end("shutdown")
	}
	<-drained
	s.lot.Close()
	if len(left) > 0 {
		return fmt.Errorf("%d session(s) did not end in time and were closed", len(left))
	}
	return nil
}

func (s *Server) liveSessions() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.sessions))
}

// start relays an admitted session, unless a shutdown has already ended all the others.
func (s *Server) start(session *session, relay func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.aborted.Err() != nil {
		return false
	}
	relay()
	s.sessions[session] = struct{}{}
	session.counters.active.Add(1)
	session.counters.opened.Add(1)
	return true
}

func (s *Server) forget(session *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, session)
	session.counters.active.Add(-1)
}
