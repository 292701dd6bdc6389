package hub

import (
	"context"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/dial"
)

const (
	// While the host accepts no input, the hub keeps reading up to this much from a client, so that it still sees a
	// command behind the waiting keys.
	maxUnsentPerClient, maxUnsent = 256 << 10, 4 << 20
	// The hub stops reading the host while this many bytes of negotiation replies wait to be sent to it.
	maxUnsentAnswers = 64 << 10
	// Input is judged in parts of this size, so that the lock is never held for long.
	maxInputPart = 16 << 10
)

// Options are how a hub reaches the world. None is called under its lock.
type Options struct {
	// Dial's error may be shown to clients.
	Dial func(ctx context.Context) (dial.Host, error)
	// Changed is called with nil when the host connects. It is called with the error when the host is lost, or cannot
	// be reached at start-up.
	Changed func(cause error)
	// Panicked is called after a panic while reading the host. Such a panic ends only that connection.
	Panicked func(cause string)
}

// A Hub keeps a console's host connected until it is closed. It is safe for concurrent use.
type Hub struct {
	options Options
	started time.Time
	cancel  context.CancelFunc
	running sync.WaitGroup
	taken   chan struct{} // for the host's reader: a client has read or left, or input has gone
	wanted  chan struct{} // for the dialler: a client has joined or typed

	mu        sync.Mutex // never held during I/O, or for long
	console   *console
	conns     map[*client]*Conn
	host      dial.Host // zero while there is none
	downCause string    // of the last failure
	changedAt time.Time // when the host was connected, or first missed
	writing   bool
	timer     *time.Timer   // nil unless the console waits for a time
	room      chan struct{} // closed when input may go on; nil if nobody waits
	redials   uint64
	dismissal string // why it is closed; empty until it is
}

// Start starts connecting.
func Start(options Options, settings Settings) *Hub {
	h := &Hub{
		options: options, started: time.Now(), changedAt: time.Now(), taken: make(chan struct{}, 1),
		wanted:  make(chan struct{}, 1),
		console: newConsole(settings), conns: map[*client]*Conn{},
	}
	ctx, cancel := context.WithCancel(context.Background())
	h.cancel = cancel
	h.running.Go(func() { h.run(ctx) })
	return h
}

// Configure applies the settings of a reload, and reports whether they made it negotiate with the host.
func (h *Hub) Configure(settings Settings) (renegotiated bool) {
	h.mu.Lock()
	defer h.unlock()
	renegotiated = h.console.configure(settings)
	h.wakeAll()
	return renegotiated
}

// Dismiss calls why with each client's route, and ends the client's session if that returns a reason.
func (h *Hub) Dismiss(why func(route string) string) {
	h.mu.Lock()
	var dismissed []*Conn
	for _, conn := range h.conns {
		if reason := why(conn.client.Route); reason != "" && conn.dismiss(reason) {
			dismissed = append(dismissed, conn)
		}
	}
	h.wakeAll()
	h.unlock()
	for _, conn := range dismissed {
		conn.reportDismissal()
	}
}

// Disown drops everything but the connection, so that a route with another name can take it over. Nobody can join until
// the next Configure.
func (h *Hub) Disown(reason string) {
	h.mu.Lock()
	h.console.settings.Name = ""
	h.console.forgetHistory()
	h.unlock()
	h.Dismiss(func(string) string { return reason })
}

// Drain tells the clients that the proxy is stopping. From now until Close, it hangs up on those that have left.
func (h *Hub) Drain(warning string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, client := range h.console.clients {
		// A notice would corrupt a transfer, which may still finish in time.
		if !client.halfClosed && client != h.console.keyboard.fileOwner() {
			client.tell(warning)
		}
	}
	h.wakeAll()
	time.AfterFunc(0, h.hangUpOnTheGone)
}

func (h *Hub) hangUpOnTheGone() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, client := range h.console.probablyGone(h.now()) {
		h.conns[client].HangUp("shutdown")
	}
	if h.dismissal == "" {
		time.AfterFunc(stallCheck, h.hangUpOnTheGone)
	}
}

// Close closes the host's connection, and ends each client's session with a reason.
func (h *Hub) Close(reason string) {
	h.cancel()
	h.running.Wait()
	h.mu.Lock()
	h.dismissal = reason
	h.console.transfer.tracker.Stop()
	h.console.followReports(nil)
	if h.timer != nil {
		h.timer.Stop()
	}
	h.mu.Unlock()
	h.Dismiss(func(string) string { return reason })
}

// A Status is what may be shown of a console.
type Status struct {
	Connected     bool
	Down          string    // why it is not
	Since         time.Time // either has held
	LastOutput    time.Time // zero if the host has printed nothing
	Redials, Gaps uint64
	Clients       int
	Keyboard      uint64 // the session that has it; zero if none
}

// Status returns how the console is now.
func (h *Hub) Status() Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := h.console
	status := Status{
		Connected: c.host != nil, Down: h.downCause, Since: h.changedAt, Redials: h.redials, Gaps: c.gaps,
		Clients: len(c.clients),
	}
	if client := c.keyboard.shown(); client != nil {
		status.Keyboard = client.Session
	}
	if c.printedAt > 0 {
		status.LastOutput = h.started.Add(c.printedAt)
	}
	return status
}

// Host returns the present connection, which is zero while there is none.
func (h *Hub) Host() dial.Host {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.host
}

func (h *Hub) now() time.Duration { return time.Since(h.started) }

// wakeAll must be called with the lock held. It wakes the typist last, since Go runs the most recently woken goroutine
// first.
func (h *Hub) wakeAll() {
	keyboard := h.console.keyboard.owner
	for _, client := range h.console.clients {
		if client != keyboard {
			poke(h.conns[client].wake)
		}
	}
	if keyboard != nil {
		poke(h.conns[keyboard].wake)
	}
	h.makeRoom()
}

func (h *Hub) makeRoom() {
	if h.room != nil {
		close(h.room)
		h.room = nil
	}
}

func poke(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

func drain(signal chan struct{}) {
	select {
	case <-signal:
	default:
	}
}

// unlock starts a writer if there is something for the host, and the timer if the console waits for a time.
func (h *Hub) unlock() {
	if len(h.console.toHost) > 0 && !h.writing {
		h.writing = true
		go h.write()
	}
	if h.timer == nil && h.dismissal == "" && h.console.transfer.isTimed() {
		h.timer = time.AfterFunc(time.Second, h.tick)
	}
	h.mu.Unlock()
}

func (h *Hub) tick() {
	h.mu.Lock()
	defer h.unlock()
	h.timer = nil
	h.console.expireTransfer(h.now())
	h.wakeAll()
}
