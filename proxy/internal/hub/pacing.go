package hub

import (
	"context"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// The host is read without delay until the fastest typist is this far behind. That leaves slower clients some room
	// before they get a gap.
	readAhead = 256 << 10
	// If that typist has read nothing for this long, reading from the host resumes: up to maxBehind, or without limit
	// if another client is waiting for output.
	shortStall = time.Second
	// If no other client is waiting, the typist gets this long, since TCP and SSH show a slow reader's progress only in
	// large steps.
	longStall  = time.Minute
	stallCheck = shortStall / 4
)

// awaited returns the clients that hold back the host, and how long they may stall. The host is read again once any of
// them reads more. It returns no clients if the host may be read now.
func (c *console) awaited() (slow []*client, patience time.Duration) {
	least, othersWait := 0, false
	for _, client := range c.clients {
		if client.at == nil {
			continue
		}
		behind := c.output.behind(client)
		// A client that has half-closed may only be reading its last output, so it counts only if no client can type.
		setsPace := !client.Watches && (!client.halfClosed || c.keyboard.owner == nil)
		if c.keyboard.fileOwner() != nil {
			setsPace = client == c.keyboard.fileOwner()
		}
		switch {
		case setsPace && behind < readAhead:
			return nil, 0
		case setsPace && (len(slow) == 0 || behind < least):
			least = behind
			fallthrough
		case setsPace:
			slow = append(slow, client)
		case behind == 0 && !client.inHistory:
			othersWait = true
		}
	}
	if least < maxBehind || othersWait && c.keyboard.fileOwner() == nil {
		return slow, shortStall
	}
	return slow, longStall
}

// A pace tracks the progress of the clients that hold back the host.
type pace struct {
	progress uint64
	since    time.Duration // when that last changed; zero if the reader has not had to wait
}

// awaitClients returns when the host may be read.
func (h *Hub) awaitClients(ctx context.Context, p *pace, buffer *transport.Buffer) {
	for waited := false; ctx.Err() == nil; waited = true {
		slow, patience, hostIsDeaf := h.awaited(waited)
		if len(slow) == 0 && !hostIsDeaf {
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
		if h.now()-p.since >= patience && !hostIsDeaf {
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

func (h *Hub) awaited(waited bool) (slow []*Conn, patience time.Duration, hostIsDeaf bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := h.console
	if waited {
		c.transfer.lastData[policy.ToClient] = h.now() // the host is silent only because it is not read
	}
	clients, patience := c.awaited()
	for _, client := range clients {
		slow = append(slow, h.conns[client])
	}
	return slow, patience, len(c.toHost)-c.unsentKeys >= maxUnsentAnswers
}
