// Package socket reads and writes connections the way a Telnet relay must: with
// urgent data in line, and with no buffer tied up while a connection is idle.
//
// It never uses splice or io.Copy, which hang for good at an urgent mark.
package socket

import (
	"crypto/tls"
	"net"
	"syscall"
	"time"
)

const (
	keepaliveProbes = 3
	// KeepalivePeriods is how long the kernel waits for an idle peer: one period of silence, and one for each probe.
	KeepalivePeriods = 1 + keepaliveProbes
)

// A Socket is a connection and, if it has one, the descriptor beneath it.
type Socket struct {
	Conn   net.Conn
	raw    syscall.RawConn // nil if there is no descriptor
	direct bool            // nothing such as TLS stands between Conn and raw
	tcp    bool
}

// New prepares a connection on which nothing has been read. A keepalive of zero is off.
func New(conn net.Conn, keepalive time.Duration) Socket {
	s := Socket{Conn: conn}
	// A socket that rejects these options has already failed, and its first read says so.
	switch c := conn.(type) {
	case *net.TCPConn:
		_ = c.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: keepalive > 0, Idle: keepalive, Interval: keepalive, Count: keepaliveProbes,
		})
		if s.raw, _ = c.SyscallConn(); s.raw != nil {
			s.tcp = s.raw.Control(readUrgentInline) == nil
		}
	case *net.UnixConn:
		s.raw, _ = c.SyscallConn()
	}
	s.direct = s.raw != nil && hasDirectIO
	return s
}

// Secure puts TLS on top of the socket.
func (s *Socket) Secure(conn *tls.Conn) { s.Conn, s.direct = conn, false }

// CloseWrite passes on a half-close, or closes a connection that has no such thing.
func (s *Socket) CloseWrite() error {
	conn := s.Conn
	if secure, ok := conn.(*tls.Conn); ok {
		if secure.CloseWrite() == nil {
			return nil
		}
		conn = secure.NetConn() // a slow receiver left no room for the alert
	}
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return conn.Close()
}

// Close closes the connection at once, without waiting to send a TLS alert.
func (s *Socket) Close() {
	conn := s.Conn
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	_ = conn.Close() // it may be closed already, and nothing can be done about any other failure
}

// Health is what the kernel knows about delivery. It is zero where that cannot be asked.
type Health struct {
	Acknowledged uint64        // bytes that the peer has taken
	Undelivered  bool          // written bytes are still on their way
	Unanswered   time.Duration // how long the peer has ignored repeated transmissions
}

// A Ticket stands for a socket that is parked in a [Lot]. Zero is none.
type Ticket int32
