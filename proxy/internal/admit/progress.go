package admit

import (
	"net"
	"sync/atomic"
	"time"
)

// When a listener is full, a handshake that has been stuck for this long may be evicted. One that has begun gets
// longer, since it may be waiting for a slow link or a person.
const silentGrace, stalledGrace = time.Second, 3 * time.Second

// A progressConn reports each step of a handshake. Only input that the proxy answers counts as a step, so a client
// cannot hold its place by trickling bytes.
type progressConn struct {
	net.Conn
	heard   atomic.Bool
	advance atomic.Pointer[func()] // nil once the handshake is over
}

// watched returns the client's connection for a handshake to use.
func (a *admission) watched() net.Conn {
	a.progress = &progressConn{Conn: a.accepted}
	a.progress.advance.Store(new(func() { a.listener.handshakes.Advance(a, a.addrs.client.Addr(), stalledGrace) }))
	return a.progress
}

func (c *progressConn) stop() {
	if c != nil {
		c.advance.Store(nil)
	}
}

func (c *progressConn) NetConn() net.Conn { return c.Conn }

func (c *progressConn) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if n > 0 {
		c.heard.Store(true)
	}
	return n, err
}

func (c *progressConn) Write(data []byte) (int, error) {
	if advance := c.advance.Load(); advance != nil && c.heard.Swap(false) {
		(*advance)()
	}
	return c.Conn.Write(data)
}
