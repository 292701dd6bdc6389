package proxy

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

// addresses are zero where a connection has none, as on a unix socket.
type addresses struct {
	client netip.AddrPort
	target netip.AddrPort // what the client connected to
}

func (a addresses) clientName() string {
	if !a.client.IsValid() {
		return "local"
	}
	return a.client.String()
}

func addrPort(addr net.Addr) netip.AddrPort {
	tcp, ok := addr.(*net.TCPAddr)
	if !ok {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}

func (s *Server) newSession(d *door, current *assignment, conn net.Conn) *session {
	session := &session{
		id: s.lastID.Add(1), server: s, door: d, route: current.route, counters: current.counters, started: time.Now(),
	}
	session.sockets[policy.Client].Conn = conn
	return session
}

// An admission is the work between accept and relay.
type admission struct {
	*session
	client *socket.Socket
}

// admit takes a client to its host, or turns it away.
func (s *session) admit() {
	a, relaying := admission{session: s, client: &s.sockets[policy.Client]}, false
	conn := a.client.Conn
	defer func() {
		if cause := recover(); cause != nil {
			s.logPanic(fmt.Sprint(cause))
		}
		if !relaying {
			s.release()
			s.server.connections.Done()
		}
	}()
	defer context.AfterFunc(s.server.aborted, func() { _ = conn.Close() })()

	*a.client = socket.New(conn, s.route.Keepalive)
	s.addrs = addresses{client: addrPort(conn.RemoteAddr()), target: addrPort(conn.LocalAddr())}
	if !a.screen() {
		return
	}
	query, early := a.choosePolicy()
	if err := a.dialHost(); err != nil {
		s.counters.dialFailures.Add(1)
		s.log().WithError(err).WithField("upstream", s.upstream().String()).Warn("cannot reach the host")
		a.turnAway("cannot reach the host: " + plainCause(err))
		return
	}
	fields := logrus.Fields{"upstream": s.upstream().String(), "policy": s.policy.Name}
	if s.terminal != "" {
		fields["terminal"] = s.terminal
	}
	s.log().WithFields(fields).Info("session opened")
	relaying = s.server.start(s, func() { s.relay(query, early) })
}

// screen decides on access and limits, and does the handshakes that the route asks for.
func (a *admission) screen() (admitted bool) {
	_ = a.client.Conn.SetDeadline(time.Now().Add(a.route.HandshakeTimeout)) // the handshake reports a dead socket
	if a.route.AcceptProxyFrom.Contains(a.addrs.client.Addr()) {
		if err := readProxyHeader(a.client.Conn, &a.addrs); err != nil {
			return a.refuse(refusedProxyHeader, err)
		}
	}
	if !a.route.Admits(a.addrs.client.Addr()) {
		return a.refuse(refusedDenied, errors.New("allow and deny keep this address out"))
	}
	var limit refusal
	limit, a.entered = a.door.enter(a.addrs.client.Addr(), a.route)
	if a.route.TLS != nil {
		secure := tls.Server(a.client.Conn, a.route.TLS)
		if err := secure.Handshake(); err != nil {
			return a.refuse(refusedTLS, err)
		}
		a.client.Secure(secure)
	}
	if !a.entered {
		line := "too many sessions; try again later"
		if limit == refusedMaxPerClient {
			line = "too many sessions from your address; try again later"
		}
		defer a.turnAway(line)
		return a.refuse(limit, errors.New("the limit is reached"))
	}
	if a.route.Upstream.Network == policy.OriginalDestination {
		if err := a.findDestination(); err != nil {
			defer a.turnAway("this destination is not allowed")
			return a.refuse(refusedDestination, err)
		}
	}
	return a.client.Conn.SetDeadline(time.Time{}) == nil
}

func (a *admission) refuse(reason refusal, cause error) (admitted bool) {
	a.counters.refusals[reason].Add(1)
	a.log().WithError(cause).WithField("reason", refusalNames[reason]).Warn("client refused")
	return false
}

// turnAway says one line, and reads for a moment so that closing does not reset the line away.
func (a *admission) turnAway(line string) {
	a.giveUpPlace()
	conn := a.client.Conn
	_ = conn.SetDeadline(time.Now().Add(linger))
	if _, err := io.WriteString(conn, "naoproxy: "+line+"\r\n"); err != nil || a.client.CloseWrite() != nil {
		return
	}
	unwanted := make([]byte, 512)
	for {
		if _, err := conn.Read(unwanted); err != nil {
			return
		}
	}
}
