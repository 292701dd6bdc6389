package admit

import (
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/connlimit"
	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

const (
	firstAcceptDelay = 5 * time.Millisecond
	lastAcceptDelay  = time.Second
	maxHandshakes    = 64
)

// A listener is one listening address. It outlives reloads that keep the address.
type listener struct {
	sockets    []net.Listener // empty if they could not be reopened after a failed move
	current    atomic.Pointer[offer]
	atMenu     *places
	handshakes *connlimit.Limit // clients that hold no place on the route
	closed     chan struct{}
	successor  atomic.Pointer[listener]   // that has taken over its port at a reload; nil if none
	attachment atomic.Pointer[attachment] // the last; nil if there has been none
}

func newListener(sockets []net.Listener) *listener {
	return &listener{
		sockets: sockets, atMenu: newPlaces(), handshakes: connlimit.New(maxHandshakes), closed: make(chan struct{}),
	}
}

func (l *listener) first() choice { return l.current.Load().choices[0] }

func (a *Admitter) configure(l *listener) {
	route := l.first().route
	for _, socket := range l.sockets {
		if line, ok := socket.(*serial.Listener); ok {
			if err := line.Configure(route.Serial, l.isAttached()); err != nil {
				a.options.Log.Log(logrus.ErrorLevel, "the serial line keeps its old settings",
					logrus.Fields{"route": route.Name, logrus.ErrorKey: err})
			}
		}
	}
}

// remove also makes the clients that are being admitted see that a reload has come.
func (l *listener) remove() {
	l.current.Store(&offer{choices: l.current.Load().choices, removed: true})
}

// offerAt returns the offer for a client that this listener has accepted at a local address. After a reload has moved
// the route to an address that covers that one, it is the offer of the new listener.
func (l *listener) offerAt(local netip.Addr) *offer {
	now := l.current.Load()
	next := l.successor.Load()
	if !now.removed || next == nil {
		return now
	}
	host, _, _ := net.SplitHostPort(next.first().route.Listen.Target)
	own, _ := netip.ParseAddr(host)
	isEveryAddress := host == "" || own.IsUnspecified() && (own.Is6() || local.Is4())
	if isEveryAddress || own == local || host == "localhost" && local.IsLoopback() {
		return next.offerAt(local)
	}
	return now
}

func closeAll(all []*listener) {
	for _, l := range all {
		close(l.closed)
		listeners.Close(l.sockets)
		if l.attachment.Load() != nil {
			l.checkAttachment()
		}
	}
}

func (a *Admitter) startAccepting(l *listener) {
	for _, socket := range l.sockets {
		route, count := l.first().route, len(l.current.Load().choices)
		fields := logrus.Fields{
			"route": route.Name, "listen": socket.Addr().String(), "upstream": route.Upstream.String(),
			"policy": route.Policy.Name,
		}
		if count > 1 {
			fields = logrus.Fields{"routes": count, "listen": fields["listen"]}
		}
		a.options.Log.Log(logrus.InfoLevel, "listening", fields)
		a.running.Go(func() { a.accept(l, socket) })
	}
}

func (a *Admitter) accept(l *listener, socket net.Listener) {
	delay := firstAcceptDelay
	for {
		conn, err := socket.Accept()
		now := l.current.Load()
		current := now.choices
		if err == nil {
			delay = firstAcceptDelay
			newcomer := a.newAdmission(l, now, conn)
			l.handshakes.Add(newcomer, silentGrace) // meanwhile, others wait in the kernel's backlog
			a.running.Add(1)
			go newcomer.run()
			continue
		}
		if errors.Is(err, net.ErrClosed) {
			return
		}
		current[0].account.counters.AcceptErrors.Add(1)
		a.options.Log.Log(logrus.ErrorLevel, "cannot accept", logrus.Fields{
			logrus.ErrorKey: err, "route": current[0].route.Name, "retry_in": delay.String(),
		})
		select {
		case <-l.closed:
			return
		case <-time.After(delay):
			delay = min(2*delay, lastAcceptDelay)
		}
	}
}
