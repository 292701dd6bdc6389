package transport

import (
	"crypto/tls"
	"net"
	"slices"
	"sync/atomic"
	"time"
)

// A stream is any connection that must be read through its own methods, such as TLS.
// It has no urgent data, and needs memory of its own while it waits.
type stream struct {
	conn       net.Conn
	descriptor // beneath it, if there is one
	in         []byte
	readErr    error // that came together with the last data
	written    atomic.Uint64
}

func (s *stream) Read(buffer *Buffer, _ bool) (data []byte, urgent bool, err error) {
	buffer.Release()
	err = s.readErr
	s.readErr = nil
	if err != nil {
		return nil, false, err
	}
	if s.in == nil {
		s.in = make([]byte, progressSize)
	}
	n, err := s.conn.Read(s.in)
	if n > 0 {
		s.readErr = err
		err = nil
	}
	return s.in[:n], false, err
}

func (s *stream) Write(buffer *Buffer, data []byte, _ bool) error {
	buffer.Burst.End() // the write may wait
	for piece := range slices.Chunk(data, progressSize) {
		if _, err := s.conn.Write(piece); err != nil {
			return err
		}
		s.written.Add(uint64(len(piece)))
	}
	return nil
}

func (s *stream) CloseWrite() error { return CloseWrite(s.conn) }

// Close goes beneath TLS, which would wait to send an alert.
func (s *stream) Close() { _ = underlying(s.conn).Close() }

func (s *stream) SetReadDeadline(deadline time.Time) {
	_ = s.conn.SetReadDeadline(deadline) // if the connection is closed, the read says so
}

func (s *stream) Delivery() Delivery { return s.delivery(s.written.Load()) }

// CloseWrite passes on a half-close, or closes a connection that has no such thing.
func CloseWrite(conn net.Conn) error {
	// The alert fails if a slow receiver left no room for it.
	if secure, ok := conn.(*tls.Conn); ok && secure.CloseWrite() == nil {
		return nil
	}
	conn = underlying(conn)
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return conn.Close()
}
