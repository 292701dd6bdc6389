package hub

import (
	"cmp"
	"errors"
	"math"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A session that leaves this many answers unread is ended.
const maxUnread = 64 << 10

var errUnread = errors.New("the session negotiates without reading the answers")

// A Peer gives the hub access to a client's own connection. Neither function is called under the hub's lock.
type Peer struct {
	// Delivery reports the client's progress in reading. A session with a large buffer can make such progress for a
	// long time without reading from the hub.
	Delivery func() transport.Delivery
	// HalfClosed is called once, when the client has closed its sending side.
	HalfClosed func(conn *Conn)
}

// A Conn is a session's connection to the hub, as a [transport.Conn].
type Conn struct {
	hub        *Hub
	client     *client
	peer       Peer
	wake       chan struct{}
	closed     chan struct{}
	closing    sync.Once
	halfClosed sync.Once
	deadline   atomic.Int64 // a time since the hub started
	hungUp     atomic.Pointer[transport.HungUp]
	reads      atomic.Uint64
	written    atomic.Uint64
	timer      *time.Timer // only the reader uses it

	// Guarded by the hub's lock:
	dismissal   string
	onDismissal func(reason string)
}

// Join adds a client.
func (h *Hub) Join(how Joining, peer Peer) *Conn {
	h.mu.Lock()
	defer h.unlock()
	conn := &Conn{
		hub: h, client: h.console.join(how), peer: peer, wake: make(chan struct{}, 1), closed: make(chan struct{}),
		timer: time.NewTimer(time.Hour),
	}
	conn.SetReadDeadline(time.Time{})
	h.conns[conn.client] = conn
	// A reload may have come during its handshake.
	if h.dismissal != "" || how.Console != h.console.settings.Name {
		conn.dismiss(cmp.Or(h.dismissal, "a reload has removed this console"))
	}
	h.wakeAll()
	poke(h.taken)
	poke(h.wanted)
	return conn
}

func (conn *Conn) progress() uint64 { return conn.reads.Load() + conn.peer.Delivery().Progress }

// HangUp makes the host seem to close in good order, for this client alone. The reason is for the log.
func (conn *Conn) HangUp(reason string) {
	conn.hungUp.CompareAndSwap(nil, &transport.HungUp{Reason: reason})
	poke(conn.wake)
}

// dismiss removes the client from the console at once. Its session then ends itself. The caller must hold the lock.
func (conn *Conn) dismiss(reason string) (wasPresent bool) {
	if conn.dismissal != "" {
		return false
	}
	conn.dismissal = reason
	conn.hub.console.leave(conn.client)
	return true
}

// OnDismissal calls a function when the hub has dismissed the client, or now if it has already.
func (conn *Conn) OnDismissal(end func(reason string)) {
	conn.hub.mu.Lock()
	conn.onDismissal = end
	conn.hub.mu.Unlock()
	conn.reportDismissal()
}

func (conn *Conn) reportDismissal() {
	conn.hub.mu.Lock()
	reason, end := conn.dismissal, conn.onDismissal
	conn.hub.mu.Unlock()
	if reason != "" && end != nil {
		end(reason)
	}
}

// Read implements [transport.Conn].
func (conn *Conn) Read(buffer *transport.Buffer, _ bool) (data []byte, urgent bool, err error) {
	for {
		left := time.Duration(conn.deadline.Load()) - conn.hub.now()
		if left <= 0 {
			return nil, false, os.ErrDeadlineExceeded
		}
		if data, err = conn.readInto(buffer); len(data) > 0 || err != nil {
			buffer.Burst.Moved(len(data))
			return data, false, err
		}
		buffer.Release()
		conn.timer.Reset(left)
		select {
		case <-conn.wake:
		case <-conn.timer.C:
		}
	}
}

func (conn *Conn) readInto(buffer *transport.Buffer) (data []byte, err error) {
	h, client := conn.hub, conn.client
	h.mu.Lock()
	defer h.mu.Unlock()
	switch hungUp := conn.hungUp.Load(); {
	case h.conns[client] == nil:
		return nil, net.ErrClosed
	case conn.dismissal != "":
	case hungUp != nil && len(client.own) > 0:
		data = client.own
		client.own = nil
	case hungUp != nil:
		return nil, hungUp
	case client.hasOutput():
		heldBack := client.at != nil && h.console.output.behind(client) >= readAhead
		data = h.console.read(client, slices.Clip(buffer.Input())[:0])
		conn.reads.Add(1)
		if heldBack {
			poke(h.taken)
		}
	}
	return data, nil
}

// Write implements [transport.Conn].
func (conn *Conn) Write(buffer *transport.Buffer, wire []byte, _ bool) error {
	for part := range slices.Chunk(wire, maxInputPart) {
		room, err := conn.give(part, false)
		for ; room != nil; room, err = conn.give(part, true) {
			buffer.Burst.End()
			if err := conn.awaitRoom(room); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
		conn.written.Add(uint64(len(part)))
	}
	return nil
}

// awaitRoom also looks for the client's close, which its session cannot read while it waits here.
func (conn *Conn) awaitRoom(room <-chan struct{}) error {
	for {
		select {
		case <-room:
			return nil
		case <-conn.closed:
			return net.ErrClosed
		case <-time.After(stallCheck):
			if delivery := conn.peer.Delivery(); delivery.Closed || delivery.Reset {
				_ = conn.CloseWrite() // it never fails
			}
		}
	}
}

// give passes input to the console. If the console cannot accept it yet, give returns what to wait for.
func (conn *Conn) give(wire []byte, waited bool) (room <-chan struct{}, err error) {
	h, client, c := conn.hub, conn.client, conn.hub.console
	h.mu.Lock()
	defer h.unlock()
	switch client.isVoid = client.revoked.Load(); {
	case h.conns[client] == nil:
		return nil, net.ErrClosed
	case client.hasLeft:
		return nil, nil
	case len(client.own) > maxUnread:
		return nil, errUnread
	case c.mustWait(client, wire, h.now()):
		if h.room == nil {
			h.room = make(chan struct{})
		}
		return h.room, nil
	case c.host == nil:
		poke(h.wanted)
	}
	if waited {
		c.transfer.lastData[policy.ToHost] = h.now() // it was silent only because it was not read
	}
	tail, keyboard, inTransfer := c.output.tail, c.keyboard.shown(), c.transfer.answered
	c.fromClient(client, wire, h.now())
	if client.hasLeft {
		conn.HangUp("client left by its escape")
	}
	if c.output.tail != tail || c.keyboard.shown() != keyboard || c.transfer.answered != inTransfer {
		h.wakeAll()
	} else if len(client.own) > 0 {
		poke(conn.wake)
	}
	return nil, nil
}

// TakeRevocation reports, once, that the session must drop the input that it still holds.
func (conn *Conn) TakeRevocation() bool { return conn.client.revoked.Swap(false) }

// NoteDroppedKeys records that the session has dropped keys that it was holding.
func (conn *Conn) NoteDroppedKeys() { conn.client.droppedKeys.Store(true) }

// DroppedKeys reports whether any of the client's keys have not reached the host.
func (conn *Conn) DroppedKeys() bool { return conn.client.droppedKeys.Load() }

// TakeReset returns what puts the client's terminal back to its usual modes, for a session that is ending.
func (conn *Conn) TakeReset() []byte {
	conn.hub.mu.Lock()
	defer conn.hub.mu.Unlock()
	return conn.client.takeReset()
}

// CloseWrite gives up the keyboard. The host hears nothing of it.
func (conn *Conn) CloseWrite() error {
	conn.halfClosed.Do(func() {
		conn.hub.mu.Lock()
		conn.hub.console.stopTyping(conn.client)
		conn.hub.wakeAll()
		conn.hub.unlock()
		conn.peer.HalfClosed(conn)
	})
	return nil
}

// Close implements [transport.Conn].
func (conn *Conn) Close() {
	conn.closing.Do(func() {
		h := conn.hub
		h.mu.Lock()
		defer h.unlock()
		h.console.leave(conn.client)
		delete(h.conns, conn.client)
		close(conn.closed)
		poke(conn.wake)
		poke(h.taken)
		h.wakeAll()
	})
}

// SetReadDeadline implements [transport.Conn].
func (conn *Conn) SetReadDeadline(deadline time.Time) {
	if deadline.IsZero() {
		conn.deadline.Store(math.MaxInt64)
	} else {
		conn.deadline.Store(int64(max(0, deadline.Sub(conn.hub.started))))
	}
	poke(conn.wake)
}

// Delivery implements [transport.Conn].
func (conn *Conn) Delivery() transport.Delivery {
	return transport.Delivery{Progress: conn.written.Load()}
}
