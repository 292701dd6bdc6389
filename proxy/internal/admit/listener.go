package admit

import (
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/connlimit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

const (
	firstAcceptDelay = 5 * time.Millisecond
	lastAcceptDelay  = time.Second
	maxHandshakes    = 64
)

// A listener is one listening address. It outlives reloads that keep the address.
type listener struct {
	sockets    []net.Listener
	current    atomic.Pointer[assignment]
	handshakes *connlimit.Limit // clients that hold no place on the route
	closed     chan struct{}
	attachment atomic.Pointer[attachment] // the last; nil if there has been none
}

type assignment struct {
	route   *policy.Route
	account *account
	console *console // nil unless the host is shared
}

func newListener(sockets []net.Listener) *listener {
	return &listener{sockets: sockets, handshakes: connlimit.New(maxHandshakes), closed: make(chan struct{})}
}

// serves reports whether route listens at this address. Port 0 is a new port for each name.
func (l *listener) serves(route *policy.Route) bool {
	old := l.current.Load().route
	return old.Listen == route.Listen && (old.Name == route.Name || !strings.HasSuffix(route.Listen.Target, ":0"))
}

func (a *Admitter) configure(l *listener, route *policy.Route) {
	for _, socket := range l.sockets {
		if line, ok := socket.(*serial.Listener); ok {
			if err := line.Configure(route.Serial, l.isAttached()); err != nil {
				a.options.Log.Log(logrus.ErrorLevel, "the serial line keeps its old settings", logrus.Fields{"route": route.Name, logrus.ErrorKey: err})
			}
		}
	}
}

func closeAll(listeners []*listener) {
	for _, l := range listeners {
		close(l.closed)
		closeListeners(l.sockets)
		l.checkAttachment()
	}
}

func (a *Admitter) startAccepting(l *listener) {
	route := l.current.Load().route
	for _, socket := range l.sockets {
		a.options.Log.Log(logrus.InfoLevel, "listening", logrus.Fields{
			"route": route.Name, "listen": socket.Addr().String(), "upstream": route.Upstream.String(), "policy": route.Policy.Name,
		})
		a.running.Go(func() { a.accept(l, socket) })
	}
}

func (a *Admitter) accept(l *listener, socket net.Listener) {
	delay := firstAcceptDelay
	for {
		conn, err := socket.Accept()
		current := l.current.Load()
		if err == nil {
			delay = firstAcceptDelay
			newcomer := a.newAdmission(l, current, conn)
			l.handshakes.Add(newcomer, silentGrace) // meanwhile, others wait in the kernel's backlog
			a.running.Add(1)
			go newcomer.run()
			continue
		}
		if errors.Is(err, net.ErrClosed) {
			return
		}
		current.account.counters.AcceptErrors.Add(1)
		a.options.Log.Log(logrus.ErrorLevel, "cannot accept", logrus.Fields{
			logrus.ErrorKey: err, "route": current.route.Name, "retry_in": delay.String(),
		})
		select {
		case <-l.closed:
			return
		case <-time.After(delay):
			delay = min(2*delay, lastAcceptDelay)
		}
	}
}
