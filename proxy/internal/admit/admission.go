package admit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/sshshell"
)

const (
	// A refused client gets this long to close first. Closing a socket with unread input resets it, which could destroy
	// the line that gives the reason.
	linger = time.Second
	// A refused client gets at least this long, even when others are waiting for room.
	shortestLinger = 50 * time.Millisecond
)

const lineBusy = "the line is busy; try again later"

// An admission is the work between accept and relay.
type admission struct {
	*Client
	start       core.Client // what the session starts from
	accepted    net.Conn
	identity    identity
	progress    *progressConn // nil unless there is a handshake
	applicant   applicant
	judgedBy    *offer        // when the client was last judged
	dialledFor  *policy.Route // nil unless the client has a host of its own
	listener    *listener
	interrupted atomic.Bool
}

// A refusal is why a client is turned away.
type refusal struct {
	reason counters.Refusal
	cause  error
	line   string // for the client; if empty, it is just closed
}

// newAdmission starts with the listener's first route. Until the client chooses, only settings on which all of its
// routes agree are used.
func (a *Admitter) newAdmission(l *listener, current *offer, conn net.Conn) *admission {
	all := current.choices
	client := &Client{ID: a.lastID.Add(1), Started: time.Now(), admitter: a, undecided: len(all) > 1}
	if line, ok := conn.(*serial.Client); ok {
		client.end = serialEnd(line)
	}
	newcomer := &admission{Client: client, accepted: conn, listener: l, judgedBy: current}
	newcomer.applicant = applicant{peer: addrPort(conn.RemoteAddr()).Addr(), greetedBy: all[0].route}
	newcomer.adopt(all[0])
	return newcomer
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
	if !a.screen() {
		return
	}
	defer context.AfterFunc(a.admitter.aborted, func() { _ = a.Close() })()
	if !a.prepare() {
		return
	}
	if a.Route.Keepalive != a.applicant.greetedBy.Keepalive {
		transport.Prepare(a.accepted, a.Route.Keepalive)
	}
	a.Conns[policy.Client] = a.presentClient()
	if a.console != nil {
		a.joinConsole()
	}
	a.admitter.options.Serve(a.Client, a.start)
	served = true
}

// prepare picks the policy and dials. Both may wait, so after each the client is judged again if a reload has come.
func (a *admission) prepare() (ready bool) {
	for {
		a.choosePolicy()
		if !a.isStale() && !a.reachHost() {
			return false
		}
		if !a.isStale() {
			return true
		}
		if refused := a.enterAgain(); refused != nil {
			a.refuse(refused)
			return false
		}
	}
}

func (a *admission) abandon() {
	_ = a.accepted.Close()
	a.listener.handshakes.Remove(a)
	a.Finish(nil)
	a.Release()
}

// screen applies the access rules and limits. A client counts against the limits only after its handshake, so a silent
// one keeps nobody out.
func (a *admission) screen() (admitted bool) {
	defer context.AfterFunc(a.admitter.closed, func() { _ = a.Close() })()
	refused := a.handshake()
	if refused == nil {
		refused = a.choose()
	}
	if refused != nil {
		a.refuse(refused)
		return false
	}
	a.listener.handshakes.Remove(a)
	return true
}

func (a *admission) handshake() *refusal {
	transport.Prepare(a.accepted, a.Route.Keepalive)
	a.addrs = addresses{client: addrPort(a.accepted.RemoteAddr()), target: addrPort(a.accepted.LocalAddr())}
	patient := slices.MaxFunc(a.judgedBy.choices, func(a, b choice) int {
		return cmp.Compare(a.route.HandshakeTimeout, b.route.HandshakeTimeout)
	})
	_ = a.accepted.SetDeadline(time.Now().Add(patient.route.HandshakeTimeout)) // the handshake reports a dead socket
	defer func() {
		_ = a.accepted.SetDeadline(time.Time{})
		a.progress.stop()
	}()
	if a.Route.AcceptProxyFrom.Contains(a.addrs.client.Addr()) {
		if err := readProxyHeader(a.accepted, &a.addrs); err != nil {
			return &refusal{reason: counters.ProxyHeader, cause: err}
		}
	}
	if _, refused := a.verdict(a.offerNow(), nil); refused != nil {
		refused.line = "" // no protocol has been agreed in which to say it
		return refused
	}
	failed := a.greet()
	// If a reload has denied the client, its key fails too. The denial is then the reason to report.
	if _, refused := a.verdict(a.offerNow(), nil); failed != nil && refused != nil {
		failed.reason, failed.cause = refused.reason, refused.cause
	}
	return failed
}

// greet does the handshake for this kind of client: SSH, TLS or none.
func (a *admission) greet() *refusal {
	var err error
	switch route := a.Route; {
	case a.end != nil: // a serial line
	case route.ListenProtocol == policy.SSHProtocol:
		lists := func(key ssh.PublicKey) bool {
			_, refused := a.verdict(a.offerNow(), key)
			return refused == nil
		}
		a.end, a.identity, err = sshEnd(a.watched(), sshshell.Login{HostKeys: route.SSH.HostKeys, Lists: lists})
		if err != nil {
			return &refusal{reason: counters.SSHHandshake, cause: err}
		}
		a.Key = ssh.FingerprintSHA256(a.identity.key)
	case route.TLS != nil:
		a.end, a.identity, err = tlsEnd(a.watched(), route.TLS, route.ListenProtocol)
		if err != nil {
			return &refusal{reason: counters.TLSHandshake, cause: err}
		}
		a.Who = escaped(a.identity.certifiedName)
	default:
		a.end = socketEnd(a.accepted, route.ListenProtocol)
	}
	return nil
}

// choosePolicy applies the route's rules, which ask for the terminal type only if they need it.
func (a *admission) choosePolicy() {
	rule := a.Route.RuleFor(a.addrs.client.Addr(), a.addrs.target, a.terminalType)
	a.Policy, a.Rule = rule.Policy, rule.Name
	a.start.Intercepted = mayBeEncrypted(a.Route)
	a.start.Encrypted = core.SpeaksFirst(a.Policy) && a.speaksEncrypted()
}

func (a *admission) refuse(r *refusal) {
	if a.interrupted.Load() {
		r.cause = errors.New("its handshake was cut short, to make room for another or to shut down")
	}
	a.Counters().Refusals[r.reason].Add(1)
	a.admitter.options.TurnedAway(a.Client, fmt.Sprintf("refused (%s): %v", r.reason, r.cause))
	log, route := a.admitter.options.Log, a.Route.Name
	summarize := func(skipped int) {
		log.Log(logrus.WarnLevel, "more clients were refused than are logged",
			logrus.Fields{"route": route, "not_logged": skipped})
	}
	if a.account.refusals.allow(summarize) {
		a.Log(logrus.WarnLevel, "client refused", logrus.Fields{logrus.ErrorKey: r.cause, "reason": r.reason.String()})
	}
	if r.line != "" {
		a.turnAway(r.line)
	}
}

// turnAway says one line, and waits for the client to close.
func (a *admission) turnAway(line string) {
	a.listener.handshakes.Add(a, shortestLinger)
	a.place.free()
	a.end.turnAway(visible.Notice(line))
}
