package hub

import (
	"context"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// The host is read at once until the quickest typist is this far behind. Others then have room to be a little slower.
	readAhead = 256 << 10
	// When that typist has taken nothing for this long, the host is read on up to maxBehind, or freely if another client waits for it.
	shortStall = time.Second
	// Otherwise it gets this long. TCP and SSH show a slow reader's progress only in large steps.
	longStall  = time.Minute
	stallCheck = shortStall / 4
)

// awaited returns the clients of which one must take more before the host is read, and how long they may take nothing.
// It returns none if the host may be read now.
func (c *console) awaited() (slow []*client, patience time.Duration) {
	least, othersWait := 0, false
	for _, client := range c.clients {
		if client.at == nil {
			continue
		}
		behind := c.output.behind(client)
		// One that has closed its side may only be draining, so it counts only if nobody can type.
		setsPace := !client.Watches && (!client.halfClosed || c.keyboard == nil)
		if c.transfer.client != nil {
			setsPace = client == c.transfer.client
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
	if least < maxBehind || othersWait && c.transfer.client == nil {
		return slow, shortStall
	}
	return slow, longStall
}

// A pace is what the host's reader knows of the clients that it waits for.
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
