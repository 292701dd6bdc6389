// Package transport defines the connections that the relay uses. Each carries Telnet bytes with urgent data inline, and
// holds no buffer while it is idle.
//
// It never uses splice, or io.Copy between sockets, which hang for good at an urgent mark.
package transport

import (
	"errors"
	"io"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

// A Conn is one end of a session. One goroutine reads it and another writes it; the
// other methods may be called from anywhere.
type Conn interface {
	// Read waits for data, which is valid until the next Read or the buffer's Release. With
	// findMark, the byte that carries the urgent mark comes alone and is reported.
	Read(buffer *Buffer, findMark bool) (data []byte, urgent bool, err error)
	// Write writes all of data, which it may overwrite. With urgent, its last byte carries the mark where the
	// connection has one.
	Write(buffer *Buffer, data []byte, urgent bool) error
	// CloseWrite passes on a half-close, or closes a connection that has no such thing.
	CloseWrite() error
	// Close ends the connection and any call that is blocked on it. It never waits for the peer.
	Close()
	// SetReadDeadline also wakes a blocked Read, if the time is past. It does no I/O, so it may be called under a lock.
	SetReadDeadline(deadline time.Time)
	// Delivery says how output to the peer is going.
	Delivery() Delivery
}

// Delivery is what the system knows of output to a peer. A field is zero where that cannot be asked.
type Delivery struct {
	Progress    uint64        // it changes whenever the peer takes bytes
	Undelivered bool          // written bytes are still on their way
	Unanswered  time.Duration // how long the peer has ignored repeated transmissions
	Closed      bool          // the peer has closed its side, though input from before that may be unread
	Reset       bool          // the connection has failed, though no read or write may have said so yet
	Over        bool          // the kernel has closed the connection, so a write returns at once
}

// VanishedAfter returns how long a peer with unacknowledged output may stay silent. That equals the time that keepalive
// gives an idle peer. Zero means for ever.
func VanishedAfter(keepalive time.Duration) time.Duration {
	return min(keepalive, policy.MaxKeepalive) * keepalivePeriods
}

// Vanished reports whether the peer has been silent for longer than a keepalive allows.
func (d Delivery) Vanished(keepalive time.Duration) bool {
	return keepalive > 0 && d.Unanswered >= VanishedAfter(keepalive)
}

// ErrBreak is returned by a read of plain bytes when a break arrives. The connection stays usable.
var ErrBreak = errors.New("a break was received")

// A HungUp is an orderly end of a connection's input that the peer did not cause by closing.
type HungUp struct{ Reason string }

func (h *HungUp) Error() string { return h.Reason }

// Unwrap returns [io.EOF].
func (*HungUp) Unwrap() error { return io.EOF }

// LongAgo is a deadline that ends a read at once.
var LongAgo = time.Unix(1, 0)

// UrgentAhead reports whether the peer has announced urgent data that is still to be read.
func UrgentAhead(conn Conn) bool {
	marked, ok := conn.(interface{ urgentAhead() bool })
	return ok && marked.urgentAhead()
}

// A Registration stands for a connection that an [IdlePoller] watches. Zero is none.
type Registration int32

// WithEarly returns a connection whose first read gives what has been read from it already.
func WithEarly(conn Conn, early []byte) Conn {
	if len(early) == 0 {
		return conn
	}
	return &withEarly{conn, early}
}

type withEarly struct {
	Conn
	early []byte
}

func (c *withEarly) Read(buffer *Buffer, findMark bool) (data []byte, urgent bool, err error) {
	data = c.early
	c.early = nil
	if data != nil {
		return data, false, nil
	}
	return c.Conn.Read(buffer, findMark)
}

func (c *withEarly) carrier() Conn { return c.Conn }
