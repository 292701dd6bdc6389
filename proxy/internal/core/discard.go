package core

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

const (
	// A longer line is no prompt, and is not kept.
	maxLastLine = 256
	// If the proxy had stopped reading the sender, more output is waiting in its socket. That is dropped too, until the
	// sender pauses or this time has passed.
	maxOverrun = time.Second
)

// A discarder is what an output keeps for discard_on.
type discarder struct {
	lastLine  []byte        // the text since the last LF, or one byte more than maxLastLine of it
	holdsFile bool          // part of a transfer or a job may be in the queue
	until     time.Duration // of an overrun; zero if there is none
}

func (d *discarder) overruns() bool { return d != nil && d.until != 0 }

// note is called with each piece of data, and reports whether to queue it.
func (d *discarder) note(kind pieceKind, data []byte) (keep bool) {
	d.holdsFile = d.holdsFile || !kind.isText()
	if !kind.isText() {
		d.lastLine = d.lastLine[:0]
		d.until = 0
		return true
	}
	if end := bytes.LastIndexByte(data, ascii.LF); end >= 0 {
		d.lastLine = d.lastLine[:0]
		data = data[end+1:]
	}
	d.lastLine = append(d.lastLine, data[:min(len(data), maxLastLine+1-len(d.lastLine))]...)
	return d.until == 0
}

// isAllLastLine reports whether all held bytes belong to the last line. That line is probably the prompt, and is never
// dropped.
func (d *discarder) isAllLastLine(held int) bool {
	return held == 0 || held <= len(d.lastLine) && len(d.lastLine) <= maxLastLine
}

// discard drops held output for an interrupt, as a terminal driver does, and ends any pause or wait.
func (o *output) discard(now time.Duration) {
	d, f := o.discarder, o.formatter
	if d != nil {
		o.setStopped(false)
	}
	if d == nil || !o.state.formats(o.direction) || d.holdsFile || d.overruns() {
		return
	}
	o.needsStep = true
	f.Key()
	if d.isAllLastLine(o.queue.bytes() + f.Buffered()) {
		return
	}
	overrun := o.isFull()
	o.charge(o.queue.dropData())
	o.pushText(f.Interrupt())
	if overrun {
		d.until = now + maxOverrun
	} else {
		o.endDiscard()
	}
}

// expireDiscard stops dropping the sender's output once maxOverrun has passed.
func (o *output) expireDiscard(now time.Duration) {
	if o.discarder.overruns() && now >= o.discarder.until {
		o.endDiscard()
	}
}

// endDiscard stops dropping, and queues the last unfinished line, which is probably the prompt.
func (o *output) endDiscard() {
	d := o.discarder
	d.until = 0
	if len(d.lastLine) <= maxLastLine {
		o.pushText(bytes.TrimLeft(d.lastLine, "\r\x00"))
	}
}
