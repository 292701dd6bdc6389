package core

import (
	"bytes"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

const (
	// A longer line is no prompt, and is not kept.
	maxLastLine = 256
	// A sender that was not being read has more waiting. That is dropped too, until the sender pauses or for this long.
	maxOverrun = time.Second
)

// A discarder is what a stream keeps for discard_on.
type discarder struct {
	lastLine  []byte        // the text since the last LF, or one byte more than maxLastLine of it
	holdsFile bool          // part of a transfer or a job may be in the queue
	until     time.Duration // of an overrun; zero if there is none
}

func (d *discarder) overruns() bool { return d != nil && d.until != 0 }

// note takes each piece of data, and reports whether to queue it.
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

func (st *Stream) inTransferOrJob() bool {
	return st.session.transfers.Protocol(st.direction) != transfer.None || st.jobs.Language() != ""
}

// discardsOn reports whether a byte of the receiver's is one of discard_on.
func (st *Stream) discardsOn(b byte) bool {
	if st.opposite().output().StripHighBit {
		b &= ascii.DEL
	}
	return strings.IndexByte(st.output().DiscardOn, b) >= 0
}

// discard drops held output for an interrupt, as a terminal driver does, and ends any pause or wait.
func (st *Stream) discard(now time.Duration) {
	d, f := st.discarder, st.formatter
	if d == nil || !st.formats() || d.holdsFile || d.overruns() || st.inTransferOrJob() || st.opposite().inTransferOrJob() {
		return
	}
	st.needsStep = true
	f.Key()
	if held := st.queue.bytes() + f.Buffered(); held == 0 || held <= len(d.lastLine) && len(d.lastLine) <= maxLastLine {
		return // it is all of the last line
	}
	overrun := st.congested()
	st.ownWork += uint64(st.queue.dropData())
	st.pushText(f.Interrupt())
	if overrun {
		d.until = now + maxOverrun
	} else {
		st.endDiscard()
	}
}

// endDiscard gives the last unfinished line, which is probably the prompt.
func (st *Stream) endDiscard() {
	d := st.discarder
	d.until = 0
	if len(d.lastLine) <= maxLastLine {
		st.pushText(bytes.TrimLeft(d.lastLine, "\r\x00"))
	}
}

func (st *Stream) pushText(data []byte) {
	st.queue.own()
	if len(data) > 0 {
		st.push(piece{kind: st.textKind(), bytes: bytes.Clone(data), owned: true})
	}
}
