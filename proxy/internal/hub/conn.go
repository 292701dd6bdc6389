package hub

import (
	"errors"
	"io"
	"math"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A session that leaves this many answers unread is ended.
const maxUnread = 64 << 10

var errUnread = errors.New("the session negotiates without reading the answers")

// A Conn is a session's connection to the hub, as a [transport.Conn].
type Conn struct {
	hub       *Hub
	client    *client
	delivered func() uint64
	wake      chan struct{}
	closed    chan struct{}
	closing   sync.Once
	deadline  atomic.Int64 // a time since the hub started
	hungUp    atomic.Bool
	reads     atomic.Uint64
	written   atomic.Uint64
	timer     *time.Timer // only the reader uses it
}

// Join adds a client. Delivered changes whenever the client itself takes bytes, which a session
// that holds much may do for a long time between two reads.
func (h *Hub) Join(how Joining, delivered func() uint64) *Conn {
	h.mu.Lock()
	defer h.unlock()
	c := &Conn{hub: h, client: h.console.join(how), delivered: delivered, wake: make(chan struct{}, 1), closed: make(chan struct{}), timer: time.NewTimer(time.Hour)}
	c.SetReadDeadline(time.Time{})
	h.conns[c.client] = c
	poke(h.taken)
	return c
}

func (c *Conn) progress() uint64 { return c.reads.Load() + c.delivered() }

// HangUp makes the host seem to close, for this client alone.
func (c *Conn) HangUp() {
	c.hungUp.Store(true)
	poke(c.wake)
}

// Read implements [transport.Conn].
func (c *Conn) Read(buffer *transport.Buffer, _ bool) (data []byte, urgent bool, err error) {
	for {
		left := time.Duration(c.deadline.Load()) - c.hub.now()
		if left <= 0 {
			return nil, false, os.ErrDeadlineExceeded
		}
		data, err = c.take(buffer)
		if len(data) > 0 || err != nil {
			buffer.Burst.Moved(len(data))
			return data, false, err
		}
		buffer.Release()
		c.timer.Reset(left)
		select {
		case <-c.wake:
		case <-c.timer.C:
		}
	}
}

func (c *Conn) take(buffer *transport.Buffer) (data []byte, err error) {
	h, k := c.hub, c.client
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.conns[k] == nil:
		return nil, net.ErrClosed
	case c.hungUp.Load():
		return nil, io.EOF
	case k.hasOutput():
		heldBack := k.at != nil && h.console.output.behind(k) >= readAhead
		data = h.console.read(k, slices.Clip(buffer.Input())[:0])
		c.reads.Add(1)
		if heldBack {
			poke(h.taken)
		}
	}
	if len(data) == 0 && h.isClosed {
		return nil, io.EOF
	}
	return data, nil
}

// Write implements [transport.Conn].
func (c *Conn) Write(buffer *transport.Buffer, wire []byte, _ bool) error {
	for part := range slices.Chunk(wire, maxToHost) {
		room, err := c.give(part)
		for ; room != nil; room, err = c.give(part) {
			buffer.Burst.End()
			select {
			case <-room:
			case <-c.closed:
				return net.ErrClosed
			}
		}
		if err != nil {
			return err
		}
		c.written.Add(uint64(len(part)))
	}
	return nil
}

// give returns what to wait for, if the input cannot be taken yet.
func (c *Conn) give(wire []byte) (room <-chan struct{}, err error) {
	h, k, console := c.hub, c.client, c.hub.console
	h.mu.Lock()
	defer h.unlock()
	firstDial := console.host == nil && console.down == "" && !h.isClosed
	switch {
	case h.conns[k] == nil:
		return nil, net.ErrClosed
	case len(k.own) > maxUnread:
		return nil, errUnread
	case !k.Watches && (firstDial || len(console.toHost) >= maxToHost):
		if h.room == nil {
			h.room = make(chan struct{})
		}
		return h.room, nil
	}
	tail := console.output.tail
	console.fromClient(k, wire, h.now())
	if console.output.tail != tail {
		h.wakeAll()
	} else if len(k.own) > 0 {
		poke(c.wake)
	}
	return nil, nil
}

// CloseWrite gives up the keyboard. The host hears nothing of it.
func (c *Conn) CloseWrite() error {
	c.hub.mu.Lock()
	defer c.hub.unlock()
	c.hub.console.stopTyping(c.client)
	return nil
}

// Close implements [transport.Conn].
func (c *Conn) Close() {
	c.closing.Do(func() {
		c.hub.mu.Lock()
		defer c.hub.unlock()
		c.hub.console.leave(c.client)
		delete(c.hub.conns, c.client)
		close(c.closed)
		poke(c.wake)
		poke(c.hub.taken)
	})
}

// SetReadDeadline implements [transport.Conn].
func (c *Conn) SetReadDeadline(deadline time.Time) {
	if deadline.IsZero() {
		c.deadline.Store(math.MaxInt64)
	} else {
		c.deadline.Store(int64(max(0, deadline.Sub(c.hub.started))))
	}
	poke(c.wake)
}

// Delivery implements [transport.Conn].
func (c *Conn) Delivery() transport.Delivery { return transport.Delivery{Progress: c.written.Load()} }
