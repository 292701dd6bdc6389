package admit

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/connlimit"
	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

const (
	// A client that is turned away gets this long to close first. Closing with its input
	// unread would reset it, and could destroy the line that says why.
	linger = time.Second
	// It gets at least this long, when others are waiting for room.
	shortestLinger = 50 * time.Millisecond
)

const lineBusy = "the line is busy; try again later"

// An admission is the work between accept and relay.
type admission struct {
	*Client
	accepted     net.Conn
	client, host net.Conn // with all the layers that they have so far
	handshakes   *connlimit.Limit
	interrupted  atomic.Bool
}

// A refusal is why a client is turned away.
type refusal struct {
	reason counters.Refusal
	cause  error
	line   string // for the client; if empty, it is just closed
}

func (a *Admitter) newAdmission(l *listener, current *assignment, conn net.Conn) *admission {
	client := &Client{ID: a.lastID.Add(1), Started: time.Now(), Route: current.route, admitter: a, account: current.account}
	client.line, _ = conn.(*serial.Client)
	return &admission{Client: client, accepted: conn, client: conn, handshakes: l.handshakes}
}

// Close ends the admission from another goroutine.
func (a *admission) Close() error {
	a.interrupted.Store(true)
	return a.accepted.Close()
}

// run takes a client to its host, or turns it away.
func (a *admission) run() {
	served := false
	defer func() {
		if cause := recover(); cause != nil {
			a.Counters().Panics.Add(1)
			a.Log(logrus.ErrorLevel, logqueue.PanicMessage, logqueue.PanicFields(fmt.Sprint(cause)))
		}
		if !served {
			a.abandon()
		}
	}()
	defer context.AfterFunc(a.admitter.aborted, func() { _ = a.Close() })()

	if refused := a.screen(); refused != nil {
		a.refuse(refused)
		return
	}
	a.handshakes.Remove(a)
	a.Conns[policy.Client] = a.clientTransport()
	a.choosePolicy()
	if err := a.dialHost(); errors.Is(err, serial.ErrBusy) {
		a.refuse(&refusal{counters.LineBusy, err, lineBusy})
		return
	} else if err != nil {
		a.Counters().DialFailures.Add(1)
		a.Log(logrus.WarnLevel, "cannot reach the host", logrus.Fields{logrus.ErrorKey: err, "upstream": a.Upstream().String()})
		a.turnAway("cannot reach the host: " + plainCause(err))
		return
	}
	a.Conns[policy.Host] = a.hostTransport()
	a.paceForLines()
	a.admitter.options.Serve(a.Client)
	served = true
}

func (a *admission) abandon() {
	_ = a.accepted.Close()
	if a.shell != nil {
		a.shell.Close()
	}
	if a.host != nil {
		transport.New(a.host).Close()
	}
	a.handshakes.Remove(a)
	a.Release()
}

// screen decides on access and limits, and does the handshakes that the route asks for.
// A client takes a place only after its handshake, so one that stays silent keeps nobody out.
func (a *admission) screen() *refusal {
	transport.Prepare(a.client, a.Route.Keepalive)
	a.addrs = addresses{client: addrPort(a.client.RemoteAddr()), target: addrPort(a.client.LocalAddr())}
	_ = a.accepted.SetDeadline(time.Now().Add(a.Route.HandshakeTimeout)) // the handshake reports a dead socket
	if a.Route.AcceptProxyFrom.Contains(a.addrs.client.Addr()) {
		if err := readProxyHeader(a.client, &a.addrs); err != nil {
			return &refusal{reason: counters.ProxyHeader, cause: err}
		}
	}
	if !a.Route.Admits(a.addrs.client.Addr()) {
		return &refusal{reason: counters.Denied, cause: errors.New("allow and deny keep this address out")}
	}
	if a.Route.TLS != nil {
		secure := tls.Server(a.client, a.Route.TLS)
		if err := secure.Handshake(); err != nil {
			return &refusal{reason: counters.TLSHandshake, cause: err}
		}
		a.client = secure
	}
	if a.Route.ListenProtocol == policy.SSHProtocol {
		if err := a.acceptShell(); err != nil {
			return &refusal{reason: counters.SSHHandshake, cause: err}
		}
	}
	_ = a.accepted.SetDeadline(time.Time{})
	if refused := a.takePlace(); refused != nil {
		return refused
	}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		if err := a.findDestination(); err != nil {
			return &refusal{counters.Destination, err, "this destination is not allowed"}
		}
	}
	return nil
}

func (a *admission) takePlace() *refusal {
	limit, ok := a.account.places.take(a.addrs.client.Addr(), a.Route)
	if ok {
		a.hasPlace = true
		return nil
	}
	line := "too many sessions; try again later"
	if a.Route.Upstream.Network == policy.SerialLine {
		line = lineBusy
	} else if limit == counters.MaxPerClient {
		line = "too many sessions from your address; try again later"
	}
	return &refusal{limit, errors.New("the limit is reached"), line}
}

func (a *admission) refuse(r *refusal) {
	if a.interrupted.Load() {
		r.cause = errors.New("its handshake was cut short, to make room for another or to shut down")
	}
	a.Counters().Refusals[r.reason].Add(1)
	log, route := a.admitter.options.Log, a.Route.Name
	summarize := func(skipped int) {
		log.Log(logrus.WarnLevel, "more clients were refused than are logged", logrus.Fields{"route": route, "not_logged": skipped})
	}
	if a.account.refusals.take(summarize) {
		a.Log(logrus.WarnLevel, "client refused", logrus.Fields{logrus.ErrorKey: r.cause, "reason": r.reason.String()})
	}
	if r.line != "" {
		a.turnAway(r.line)
	}
}

// turnAway says one line, and waits for the client to close.
func (a *admission) turnAway(line string) {
	a.handshakes.Add(a, shortestLinger)
	a.giveUpPlace()
	line = "naoproxy: " + line + "\r\n"
	if a.line != nil {
		a.line.Report(line)
		return
	}
	_ = a.accepted.SetDeadline(time.Now().Add(linger))
	if a.shell != nil {
		a.shell.Echo([]byte(line))
		a.shell.Exit(1, linger)
		return
	}
	if _, err := io.WriteString(a.client, line); err != nil || transport.CloseWrite(a.client) != nil {
		return
	}
	unwanted := make([]byte, 512)
	for {
		if _, err := a.client.Read(unwanted); err != nil {
			return
		}
	}
}
