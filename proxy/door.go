package proxy

import (
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	firstAcceptDelay = 5 * time.Millisecond
	lastAcceptDelay  = time.Second
)

// A door is one listening address. It outlives reloads that keep the address,
// and so do its counts of sessions.
type door struct {
	listeners []net.Listener
	current   atomic.Pointer[assignment]
	closed    chan struct{}

	mu       sync.Mutex
	total    int
	byClient map[netip.Addr]int
}

type assignment struct {
	route    *policy.Route
	counters *counters
}

func newDoor(listeners []net.Listener) *door {
	return &door{listeners: listeners, closed: make(chan struct{}), byClient: map[netip.Addr]int{}}
}

// serves reports whether route listens where the door does. Port 0 is a new port for each name.
func (d *door) serves(route *policy.Route) bool {
	old := d.current.Load().route
	return old.Listen == route.Listen && (old.Name == route.Name || !strings.HasSuffix(route.Listen.Target, ":0"))
}

func closeDoors(doors []*door) {
	for _, d := range doors {
		close(d.closed)
		closeListeners(d.listeners)
	}
}

func (s *Server) startAccepting(d *door) {
	route := d.current.Load().route
	for _, listener := range d.listeners {
		s.connections.Go(func() { s.accept(d, listener) })
		s.log.WithFields(logrus.Fields{
			"route": route.Name, "listen": listener.Addr().String(), "upstream": route.Upstream.String(), "policy": route.Policy.Name,
		}).Info("listening")
	}
}

func (s *Server) accept(d *door, listener net.Listener) {
	delay := firstAcceptDelay
	for {
		conn, err := listener.Accept()
		current := d.current.Load()
		if err == nil {
			delay = firstAcceptDelay
			s.connections.Add(1)
			go s.newSession(d, current, conn).admit()
			continue
		}
		if errors.Is(err, net.ErrClosed) {
			return
		}
		current.counters.acceptErrors.Add(1)
		s.log.WithError(err).WithFields(logrus.Fields{"route": current.route.Name, "retry_in": delay.String()}).Error("cannot accept")
		select {
		case <-d.closed:
			return
		case <-time.After(delay):
			delay = min(2*delay, lastAcceptDelay)
		}
	}
}

// enter takes a place for a client, or says which limit is in the way.
func (d *door) enter(client netip.Addr, route *policy.Route) (limit refusal, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch perClient := route.MaxSessionsPerClient; {
	case d.total >= route.MaxSessions:
		return refusedMaxSessions, false
	case perClient > 0 && d.byClient[client] >= perClient:
		return refusedMaxPerClient, false
	}
	d.total++
	d.byClient[client]++
	return 0, true
}

func (d *door) leave(client netip.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.total--
	if d.byClient[client]--; d.byClient[client] == 0 {
		delete(d.byClient, client)
	}
}
