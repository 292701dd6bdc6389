package hub

import (
	"fmt"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// Bytes from the host wait at most this long for their checksum. A block of 1 KiB takes 35 s at 300 baud.
const maxDoubt = 55 * time.Second

// A fileTransfer is between the host and one client. The other clients get everything except the blocks with a valid
// checksum, in order.
type fileTransfer struct {
	tracker  transfer.Tracker
	answered bool // both ends have shown that they take part

	// The host's bytes that may be part of a transfer, and have gone only to one client so far.
	inDoubt   []byte
	doubtedBy *client
	since     time.Duration

	lastData [2]time.Duration // by Direction
}

// isMoving reports whether either end has sent data lately.
func (t *fileTransfer) isMoving(now time.Duration) bool {
	return now-max(t.lastData[0], t.lastData[1]) < transfer.LongSilence
}

func (t *fileTransfer) scan(d policy.Direction, data []byte, now time.Duration) {
	t.tracker.Wait(d, now-t.lastData[d], now)
	t.lastData[d] = now
	for len(data) > 0 {
		data = data[t.tracker.Scan(d, data).Size:]
	}
}

func (c *console) scanInput(keys []byte, now time.Duration) {
	c.transfer.scan(policy.ToHost, keys, now)
	c.followReports(nil)
}

// handleOutput routes the host's data. Blocks with a valid checksum go only to the transfer's client. So do bytes that
// may turn out to be such a block, until that is known.
func (c *console) handleOutput(data []byte, now time.Duration) {
	t := &c.transfer
	t.scan(policy.ToClient, data, now)
	data = c.followReports(data)
	if len(data) == 0 {
		return
	}
	if len(t.inDoubt) == 0 {
		t.doubtedBy = c.transferRecipient()
		t.since = now
	}
	c.publish(only(t.doubtedBy), data)
	t.inDoubt = append(t.inDoubt, data...)
}

// followReports applies the tracker's verdicts, first to the undecided bytes and then to the new ones. It returns the
// new bytes that are still undecided.
func (c *console) followReports(data []byte) (unsettled []byte) {
	t := &c.transfer
	for _, report := range t.tracker.Reports() {
		old := t.inDoubt[:min(report.Bytes, len(t.inDoubt))]
		fresh := data[:report.Bytes-len(old)]
		t.inDoubt = t.inDoubt[len(old):]
		data = data[len(fresh):]
		switch {
		case report.Answered:
			c.attachTransfer()
		case report.Ended != transfer.None:
			t.answered, c.keyboard.inFile = false, false
			c.mark(fmt.Sprintf("%s file transfer of %d bytes", report.Ended, report.Size))
		case report.Verified:
			c.publish(only(c.transferRecipient()), fresh)
		default:
			c.handleText(old, t.doubtedBy)
			c.handleText(fresh, nil)
		}
	}
	if len(t.inDoubt) == 0 {
		t.inDoubt = nil
		t.doubtedBy = nil
	}
	return data
}

// transferRecipient returns who gets a transfer's blocks, or nil for nobody. Until one has been
// answered, that is the client with the keyboard.
func (c *console) transferRecipient() *client {
	if c.transfer.answered {
		return c.keyboard.fileOwner()
	}
	return c.keyboard.owner
}

func (c *console) attachTransfer() {
	c.transfer.answered, c.keyboard.inFile = true, c.keyboard.owner != nil
	for _, client := range c.clients {
		if client != c.keyboard.owner {
			client.tell("a file transfer has begun; its data is not shown, and your keys are dropped until it ends")
		}
	}
}

// detachTransfer is called before the keyboard passes to another client, which must not receive the rest of the file.
func (c *console) detachTransfer() {
	t := &c.transfer
	if !t.answered {
		// Bytes that may turn out to be a transfer have gone to one client, and the rest cannot go to another.
		t.tracker.ShowAll()
		t.tracker.Abandon()
		c.followReports(nil)
	} else if c.keyboard.inFile {
		c.flush()
		c.append(segment{restarts: true, audience: only(c.keyboard.owner)})
		c.keyboard.inFile, t.doubtedBy = false, nil
		t.tracker.Orphan()
	}
}

// showDoubted stops waiting for a check.
func (c *console) showDoubted() {
	c.transfer.tracker.ShowAll()
	c.followReports(nil)
}

// isTimed reports whether [console.expireTransfer] may have work.
func (t *fileTransfer) isTimed() bool { return len(t.inDoubt) > 0 || t.tracker.UnderWay() }

func (c *console) expireTransfer(now time.Duration) {
	t := &c.transfer
	isAbandoned := !t.tracker.Answered() && now-t.lastData[policy.ToClient] >= transfer.LongSilence
	if isAbandoned || now-t.since >= maxDoubt {
		c.showDoubted()
	}
	t.tracker.Expire(now)
	c.followReports(nil)
	c.flush()
}
