package transport

import (
	"io"
	"net"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	keepaliveProbes = 3
	// keepalivePeriods is how long the kernel waits for an idle peer: one period of silence, and one for each probe.
	keepalivePeriods = 1 + keepaliveProbes
	// Where progress is visible only when a write returns, writes are kept this small. This is also the size of one TLS
	// record.
	progressSize = 16 << 10
)

// Prepare sets the options of a connection on which nothing has been read. A keepalive of zero is off.
func Prepare(conn net.Conn, keepalive time.Duration) {
	// A socket that rejects an option has already failed, and its first read says so.
	if tcp, ok := conn.(*net.TCPConn); ok {
		period := min(keepalive, policy.MaxKeepalive)
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: period > 0, Idle: period, Interval: period, Count: keepaliveProbes,
		})
	}
	if d := descriptorOf(conn); d.raw != nil {
		_ = d.raw.Control(readUrgentInline)
	}
}

// New returns the transport for a connection whose peer speaks Telnet.
func New(conn net.Conn) Conn {
	if d := descriptorOf(conn); d.raw != nil && hasDirectIO {
		s := &socket{conn: conn, descriptor: d}
		s.reading.attempt = s.tryRead
		s.writing.attempt = s.tryWrite
		return s
	}
	return &stream{conn: conn, descriptor: descriptorOf(underlying(conn))}
}

// underlying returns what lies beneath TLS and any other wrapper.
func underlying(conn net.Conn) net.Conn {
	for {
		wrapper, ok := conn.(interface{ NetConn() net.Conn })
		if !ok {
			return conn
		}
		conn = wrapper.NetConn()
	}
}

// Reset closes a connection so that its peer sees a failure.
func Reset(conn net.Conn) {
	dropLinger(conn)
	_ = underlying(conn).Close()
}

// ResetOnClose makes the close of a TCP connection a reset, whenever it comes.
func ResetOnClose(conn Conn) {
	switch c := conn.(type) {
	case *socket:
		dropLinger(c.conn)
	case *stream:
		dropLinger(c.conn)
	case interface{ carrier() Conn }:
		ResetOnClose(c.carrier())
	}
}

func dropLinger(conn net.Conn) {
	if tcp, ok := underlying(conn).(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // it may be closed already
	}
}

// A descriptor is the kernel's side of a TCP or unix connection.
type descriptor struct {
	raw syscall.RawConn // nil for any other connection
	tcp bool
}

func descriptorOf(conn net.Conn) (d descriptor) {
	switch c := conn.(type) {
	case *net.TCPConn:
		d.raw, _ = c.SyscallConn()
		d.tcp = true
	case *net.UnixConn:
		d.raw, _ = c.SyscallConn()
	}
	return d
}

// A socket is a TCP or unix connection that is read and written through its descriptor.
type socket struct {
	conn net.Conn
	descriptor
	reading, writing call
	written          atomic.Uint64
}

// A call is the arguments and results of a read or write. They are kept here,
// and attempt is bound once, so that neither allocates.
type call struct {
	attempt func(fd uintptr) (done bool)
	buffer  *Buffer
	data    []byte
	urgent  bool
	err     error
}

func (s *socket) Read(buffer *Buffer, findMark bool) (data []byte, urgent bool, err error) {
	c := &s.reading
	c.buffer = buffer
	c.urgent = findMark
	err = s.raw.Read(c.attempt)
	data = c.data
	c.data = nil
	switch {
	case err != nil:
		return nil, false, err
	case c.err != nil:
		return nil, false, c.err
	case len(data) == 0:
		return nil, false, io.EOF
	}
	buffer.Burst.Moved(len(data))
	return data, c.urgent, nil
}

func (s *socket) Write(buffer *Buffer, data []byte, urgent bool) error {
	c := &s.writing
	c.buffer = buffer
	c.data = data
	c.urgent = urgent
	c.err = nil
	err := s.raw.Write(c.attempt)
	c.data = nil
	buffer.Burst.Moved(len(data))
	if err != nil {
		return err
	}
	return c.err
}

func (s *socket) CloseWrite() error { return CloseWrite(s.conn) }

func (s *socket) Close() { _ = s.conn.Close() } // it may be closed already

func (s *socket) SetReadDeadline(deadline time.Time) {
	_ = s.conn.SetReadDeadline(deadline) // if the socket is closed, the read says so
}

func (s *socket) Delivery() Delivery { return s.delivery(s.written.Load()) }
