package hub

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	firstRedial, lastRedial = time.Second, 30 * time.Second
	// A connection that ends sooner does not start the delays anew.
	steadyConnection = 10 * time.Second
	// When no client has taken anything for this long, the host is read without them.
	stallTime  = time.Second
	stallCheck = stallTime / 4
	// A client's input waits while this much has not gone to the host. The host is not read while four times that has not.
	maxToHost = 16 << 10
)

// Options are how a hub reaches the world. None is called under its lock.
type Options struct {
	// Dial's error may be shown to clients.
	Dial func(ctx context.Context) (dial.Host, error)
	// Changed hears when the host is connected (nil), and when it is lost or cannot be reached at first.
	Changed func(cause error)
	// Shown gets the output that may be kept, and the window that it is for.
	Shown func(text []byte, columns, lines uint16)
	// Panicked hears of a fault, which ends only that connection.
	Panicked func(cause string)
}

// A Hub keeps a console's host connected until it is closed. It is safe for concurrent use.
type Hub struct {
	options Options
	started time.Time
	cancel  context.CancelFunc
	running sync.WaitGroup
	taken   chan struct{} // for the host's reader: a client has read or left, or input has gone

	mu       sync.Mutex // never held during I/O
	console  *console
	conns    map[*client]*Conn
	host     dial.Host // zero while there is none
	writing  bool
	room     chan struct{} // closed when input may go on; nil if nobody waits
	redials  uint64
	isClosed bool
}

// Start starts connecting.
func Start(options Options, settings Settings) *Hub {
	h := &Hub{options: options, started: time.Now(), taken: make(chan struct{}, 1), console: newConsole(settings), conns: map[*client]*Conn{}}
	ctx, cancel := context.WithCancel(context.Background())
	h.cancel = cancel
	h.running.Go(func() { h.run(ctx) })
	return h
}

// Configure takes the settings of a reload, and reports whether they made it negotiate with the host.
func (h *Hub) Configure(settings Settings) (renegotiated bool) {
	h.mu.Lock()
	defer h.unlock()
	renegotiated = h.console.configure(settings)
	h.wakeAll()
	return renegotiated
}

// Drain hangs up on the clients that have left, from now until Close.
func (h *Hub) Drain() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, k := range h.console.probablyGone(h.now()) {
		h.conns[k].HangUp()
	}
	if !h.isClosed {
		time.AfterFunc(stallCheck, h.Drain)
	}
}

// Close closes the host's connection. Each client gets the rest of its output, and then the end.
func (h *Hub) Close() {
	h.cancel()
	h.running.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.isClosed = true
	h.wakeAll()
}

// A Status is what may be shown of a console.
type Status struct {
	Connected     bool
	Redials, Gaps uint64
	Clients       int
	Keyboard      uint64 // the session that has it; zero if none
}

// Status returns how the console is now.
func (h *Hub) Status() Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := h.console
	status := Status{Connected: c.host != nil, Redials: h.redials, Gaps: c.gaps, Clients: len(c.clients)}
	if c.keyboard != nil {
		status.Keyboard = c.keyboard.Session
	}
	return status
}

// Rate returns that of the host.
func (h *Hub) Rate() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.host.Rate()
}

func (h *Hub) now() time.Duration { return time.Since(h.started) }

func (h *Hub) run(ctx context.Context) {
	for delay := firstRedial; ; delay = min(2*delay, lastRedial) {
		host, err := h.options.Dial(ctx)
		if err == nil {
			since := h.now()
			h.change(host, nil)
			if err = h.serve(ctx, host); h.now()-since >= steadyConnection {
				delay = firstRedial
			}
		}
		if ctx.Err() != nil {
			return
		}
		h.change(dial.Host{}, err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
		h.mu.Lock()
		h.redials++
		h.mu.Unlock()
	}
}

func (h *Hub) change(host dial.Host, cause error) {
	h.mu.Lock()
	isNews := cause == nil || h.console.down == ""
	h.host = host
	if cause == nil {
		h.console.connected()
	} else {
		h.console.lost(cause.Error() + "; the proxy keeps trying")
	}
	h.wakeAll()
	h.unlock()
	if isNews {
		h.options.Changed(cause)
	}
}

// serve reads the host until it is lost.
func (h *Hub) serve(ctx context.Context, host dial.Host) (lost error) {
	var buffer transport.Buffer
	defer func() {
		if cause := recover(); cause != nil {
			h.options.Panicked(fmt.Sprint(cause))
			lost = errors.New("the host was lost to an internal error")
		}
		host.Close()
		buffer.Release()
	}()
	defer context.AfterFunc(ctx, host.Close)()
	for pace := (pace{}); ; h.awaitClients(ctx, &pace, &buffer) {
		wire, _, err := host.Read(&buffer, false)
		if errors.Is(err, io.EOF) {
			return errors.New("the host has closed")
		} else if err != nil {
			return errors.New("the host is lost")
		}
		if shown, columns, lines := h.takeOutput(wire); len(shown) > 0 {
			h.options.Shown(shown, columns, lines)
		}
	}
}

func (h *Hub) takeOutput(wire []byte) (shown []byte, columns, lines uint16) {
	h.mu.Lock()
	defer h.unlock()
	c := h.console
	c.fromHost(wire, h.now())
	h.wakeAll()
	shown = c.shown
	c.shown = nil
	return shown, c.window().Columns, c.window().Lines
}

// A pace is what the host's reader knows of the clients that it waits for.
type pace struct {
	progress uint64
	since    time.Duration // when that last changed; zero if the reader has not had to wait
}

// awaitClients returns when the host may be read.
func (h *Hub) awaitClients(ctx context.Context, p *pace, buffer *transport.Buffer) {
	for ctx.Err() == nil {
		slow, mustWait := h.awaited()
		if len(slow) == 0 && !mustWait {
			*p = pace{}
			return
		}
		var progress uint64
		for _, conn := range slow {
			progress += conn.progress()
		}
		if progress != p.progress || p.since == 0 {
			*p = pace{progress, max(1, h.now())}
		}
		if h.now()-p.since >= stallTime && !mustWait {
			return
		}
		buffer.Release()
		select {
		case <-h.taken:
		case <-time.After(stallCheck):
		case <-ctx.Done():
		}
	}
}

func (h *Hub) awaited() (slow []*Conn, mustWait bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := h.console
	for _, k := range c.awaited(h.now()) {
		slow = append(slow, h.conns[k])
	}
	inTransfer := len(slow) > 0 && c.transfer.client != nil && c.transfer.active(h.now())
	if inTransfer {
		c.transfer.lastData, c.transfer.lastSeen = h.now(), h.now() // the host is silent only because it is not read
	}
	return slow, inTransfer || len(c.toHost) >= 4*maxToHost
}

// wakeAll needs the lock. Go runs first the goroutine that was woken last, so that is the typist's.
func (h *Hub) wakeAll() {
	for _, k := range h.console.clients {
		if k != h.console.keyboard {
			poke(h.conns[k].wake)
		}
	}
	if k := h.console.keyboard; k != nil {
		poke(h.conns[k].wake)
	}
	h.makeRoom()
}

func (h *Hub) makeRoom() {
	if h.room != nil {
		close(h.room)
		h.room = nil
	}
}

func poke(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// unlock starts a writer if there is something for the host.
func (h *Hub) unlock() {
	if len(h.console.toHost) > 0 && !h.writing {
		h.writing = true
		go h.write()
	}
	h.mu.Unlock()
}

// write runs only while there is input, so that a quiet console has one goroutine.
func (h *Hub) write() {
	var buffer transport.Buffer
	defer buffer.Release()
	for {
		h.mu.Lock()
		wire, host := h.console.toHost, h.host
		h.console.toHost = nil
		h.writing = len(wire) > 0
		h.makeRoom()
		h.mu.Unlock()
		if len(wire) == 0 {
			return
		}
		if len(wire) >= maxToHost {
			poke(h.taken)
		}
		if host.Write(&buffer, wire, false) != nil {
			time.AfterFunc(stallTime, host.Close) // its reader may have last words to take first
		}
	}
}
