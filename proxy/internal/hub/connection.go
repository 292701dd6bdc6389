package hub

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	firstRedial, lastRedial = time.Second, 30 * time.Second
	// A connection that ends sooner than this counts as a failed dial.
	steadyConnection = 10 * time.Second
	// However many clients join or type, the host is dialled no more often than ten times in each delay.
	hurriesPerDelay = 10
	// A host is read for this long after its hub is told to close.
	lastReadTime = 20 * time.Millisecond
)

// run keeps the host connected. A host that refuses the connection is retried often: that costs nothing, and a booting
// machine must be reached before its boot menu times out.
func (h *Hub) run(ctx context.Context) {
	for backOff := firstRedial; ; {
		host, err := h.options.Dial(ctx)
		isCostly := dial.IsCostly(err)
		if err == nil {
			since := h.now()
			h.change(host, nil)
			err = h.serve(ctx, host)
			isCostly = h.now()-since < steadyConnection
		}
		if ctx.Err() != nil {
			return
		}
		h.change(dial.Host{}, err)
		delay := firstRedial
		if isCostly {
			delay = backOff
			backOff = min(2*backOff, lastRedial)
		} else {
			backOff = firstRedial
		}
		if !h.awaitRedial(ctx, delay) {
			return
		}
	}
}

func (h *Hub) awaitRedial(ctx context.Context, delay time.Duration) (ok bool) {
	due, hurried := time.After(delay), time.After(min(delay/hurriesPerDelay, firstRedial))
	select {
	case <-h.wanted:
		due = hurried
	case <-due:
		due = time.After(0)
	case <-ctx.Done():
	}
	select {
	case <-due:
	case <-ctx.Done():
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.redials++
	return ctx.Err() == nil
}

func (h *Hub) change(host dial.Host, cause error) {
	h.mu.Lock()
	changed := cause == nil || h.console.down == ""
	h.host = host
	h.downCause = ""
	if cause == nil {
		h.console.connected()
	} else {
		h.downCause = cause.Error()
		h.console.lost(cause.Error())
	}
	if changed {
		h.changedAt = time.Now()
		drain(h.wanted)
	}
	h.wakeAll()
	h.unlock()
	if changed {
		h.options.Changed(cause)
	}
}

// serve reads the host until it is lost.
func (h *Hub) serve(ctx context.Context, host dial.Host) (lost error) {
	buffer := transport.Buffer{Small: true}
	gathering := time.NewTimer(gatherTime)
	defer gathering.Stop()
	defer func() {
		if cause := recover(); cause != nil {
			h.options.Panicked(fmt.Sprint(cause))
			lost = errors.New("the host was lost to an internal error")
		}
		host.Close()
		buffer.Release()
	}()
	defer context.AfterFunc(ctx, func() { host.SetReadDeadline(transport.LongAgo) })()
	for pace, isLastRead := (pace{}), false; ; h.awaitClients(ctx, &pace, &buffer) {
		wire, _, err := host.Read(&buffer, false)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded) && !isLastRead:
			// The hub is closing. What the host has sent by now still belongs in the log.
			isLastRead = true
			host.SetReadDeadline(time.Now().Add(lastReadTime))
			continue
		case errors.Is(err, io.EOF):
			return errors.New("the host has closed")
		case err != nil:
			return errors.New("the host is lost")
		}
		log, unwatched := h.handleOutput(wire)
		if log != nil {
			log.CatchUp()
		}
		buffer.Small = len(wire) < shortRead
		// A pty or a device discards what is unread when it closes, so only a socket may be left to wait.
		if unwatched && buffer.Small && host.Line == nil && ctx.Err() == nil {
			buffer.Release()
			h.letOutputGather(gathering)
		}
	}
}

// With no client, a host that prints line by line is read only this often. Reads are most of what it costs.
const gatherTime, shortRead = 20 * time.Millisecond, 1 << 10

// letOutputGather waits until the same moments as every other hub, so that one wake-up of a thread serves them all.
func (h *Hub) letOutputGather(timer *time.Timer) {
	timer.Reset(gatherTime - time.Duration(time.Now().UnixNano())%gatherTime)
	select {
	case <-timer.C:
	case <-h.taken: // a client has joined
	}
}

func (h *Hub) handleOutput(wire []byte) (log Log, unwatched bool) {
	h.mu.Lock()
	defer h.unlock()
	h.console.fromHost(wire, h.now())
	h.wakeAll()
	return h.console.settings.Log, len(h.console.clients) == 0
}

// write runs only while there is input, so that a quiet console has one goroutine.
func (h *Hub) write() {
	var buffer transport.Buffer
	defer buffer.Release()
	for {
		h.mu.Lock()
		wire, host := h.console.takeInput(), h.host
		h.writing = len(wire) > 0
		h.makeRoom()
		h.mu.Unlock()
		if len(wire) == 0 {
			return
		}
		if len(wire) >= maxUnsentAnswers {
			poke(h.taken)
		}
		if host.Write(&buffer, wire, false) != nil {
			time.AfterFunc(shortStall, host.Close) // its reader may have last words to take first
		}
	}
}
