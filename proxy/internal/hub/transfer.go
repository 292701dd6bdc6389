package hub

import (
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A fileTransfer follows transfers in both directions. One is between the host and one client.
type fileTransfer struct {
	scanners [2]transfer.Scanner // by Direction
	client   *client             // nil if it has left, or there was none
	lastData time.Duration
	lastSeen time.Duration // anything, in either direction
}

func (t *fileTransfer) active(now time.Duration) bool {
	return now-t.lastData < transfer.LongSilence && (t.scanners[0].Protocol() != transfer.None || t.scanners[1].Protocol() != transfer.None)
}

// scan returns the length of the first piece of data, and whether that is part of a transfer.
func (c *console) scan(d policy.Direction, data []byte, now time.Duration) (n int, inTransfer bool) {
	t := &c.transfer
	own, other := &t.scanners[d], &t.scanners[d.Opposite()]
	if now-t.lastSeen >= transfer.LongSilence {
		own.Silence()
		other.Silence()
	}
	wasActive := t.active(now)
	n, inTransfer = own.Scan(data)
	other.Join(own)
	other.Reply(data[:n])
	t.lastSeen = now
	if inTransfer {
		t.lastData = now
	}
	if own.TakeStarted() == transfer.None {
		return n, inTransfer
	}
	if d == policy.ToClient {
		c.history.takeBack(own.LeadIn())
	}
	if !wasActive {
		t.client = c.keyboard
		c.publish(allBut(t.client), notice("a file transfer has begun; its data is not shown"))
	}
	return n, inTransfer
}

func (c *console) scanInput(keys []byte, now time.Duration) {
	for len(keys) > 0 {
		n, _ := c.scan(policy.ToHost, keys, now)
		keys = keys[n:]
	}
}

// takeOutput gives a transfer's data, and an XMODEM receiver's answers, to the one client.
func (c *console) takeOutput(data []byte, now time.Duration) {
	for len(data) > 0 {
		piece, isAnswer := data, false
		if c.transfer.scanners[policy.ToHost].AwaitsAnswer() {
			if i := transfer.IndexAnswer(data); i >= 0 {
				piece = data[:max(1, i)]
				isAnswer = i == 0
			}
		}
		n, inTransfer := c.scan(policy.ToClient, piece, now)
		if inTransfer || isAnswer {
			c.publish(only(c.transfer.client), data[:n])
		} else {
			c.takeText(data[:n])
		}
		data = data[n:]
	}
}
