package core

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

const (
	// Reading goes on behind held output, to find a Synch or a key, until this much is held.
	maxBacklog = 256 << 10
	// After the receiver interrupts, a Synch is likely, but behind all that the sender's socket holds.
	maxBacklogAfterInterrupt = 4 << 20
	maxReplies               = 16 << 10
	maxPartHold              = 45 * time.Millisecond
)

// A Stream is one direction: it takes the sender's bytes and gives the receiver's.
type Stream struct {
	session   *Session
	direction policy.Direction
	stirred   bool // the other stream has changed what a Step of this one would do

	input        []byte // the caller's, not yet decoded
	inputEnded   bool
	endQueued    bool
	synching     bool  // data is dropped until the Data Mark
	interrupted  bool  // the receiver sent an interrupt while output was held
	relayOpen    bool  // the last thing relayed left a subnegotiation open
	mark         uint8 // how far into the next event the urgent byte is; zero if none
	decoder      codec.Decoder
	keys         keyReader
	transfers    transfer.Scanner
	aside        standAside
	sub          subnegotiation
	silence      time.Duration   // spent waiting for the sender since its last data
	commandTimes []time.Duration // of owned commands within the last second

	queue        queue
	formatter    *format.Formatter            // nil if the policy formats nothing here
	senderValues *[codec.NAOCount]codec.Value // as of the data being formatted; nil if never any
	replies      []byte
	pacer        pacer
	partDeadline time.Duration
	midCommand   bool // the receiver is inside a command, so the proxy cannot speak
	closed       bool // nothing more goes to the receiver
}

// A Need is what a stream needs before another Step can do more.
type Need uint8

// Under NeedOutput and NeedRoom, the stream still uses the bytes that it was fed.
const (
	NeedOutput Need = iota // only that Out is written
	NeedInput              // more from the sender
	NeedRoom               // that some of what is held goes out
	NeedTime               // the input has ended, and output is held
	Done                   // the receiver has had everything
)

// A Step is the result of [Stream.Step].
type Step struct {
	Out      []byte
	Urgent   bool // the last byte of Out carries the urgent mark
	Need     Need
	Deadline time.Duration // step again by then, whatever Need is; zero if never
}

// Feed lends the stream the sender's next bytes, after a Step gave NeedInput. Waited is how
// long the sender was silent. An urgent byte must come alone.
func (st *Stream) Feed(src []byte, urgent bool, waited time.Duration) {
	st.input, st.silence = src, st.silence+waited
	if urgent {
		st.mark = uint8(st.decoder.Buffered()) + 1
	}
}

// EndInput says that the sender has closed.
func (st *Stream) EndInput() { st.inputEnded = true }

// Abandon says that the receiver is gone. Input is still decoded, for the other stream's sake.
func (st *Stream) Abandon() {
	st.queue, st.formatter = queue{}, nil
	st.close()
}

// SetSynching says whether urgent data lies ahead of everything fed so far.
func (st *Stream) SetSynching(ahead bool) {
	if st.synching = ahead && !st.session.tunnelled; st.synching {
		st.dropHeld()
	}
}

// Synching reports whether data is being dropped on the way to a Data Mark.
func (st *Stream) Synching() bool { return st.synching }

// Stirred reports whether the stream needs a Step because of what the other one did.
func (st *Stream) Stirred() bool { return st.stirred }

// Step does all that can be done at a time, measured from any fixed moment. Out
// is in dst or in the fed bytes, and about as long as dst at most. An error is a
// limit that the sender broke; it ends the session once Out is written.
func (st *Stream) Step(dst []byte, now time.Duration) (Step, error) {
	w := writer{out: dst[:0], limit: len(dst), now: now}
	need, err := st.run(&w)
	step := Step{Out: w.out, Urgent: w.urgent, Need: need, Deadline: w.deadline}
	st.stirred = false
	if st.formatter != nil {
		for i, times := range st.formatter.TakeCounts() {
			if times > 0 {
				st.session.observer.Worked(codec.NAOL+codec.Option(i), times)
			}
		}
	}
	return step, err
}

func (st *Stream) run(w *writer) (Need, error) {
	for {
		if !st.emit(w) {
			return NeedOutput, nil
		}
		st.queue.own()
		switch {
		case len(st.input) > 0 && !st.congested():
			if err := st.takeEvent(w.now); err != nil {
				return Done, err
			}
		case st.inputEnded && !st.endQueued && len(st.input) == 0:
			st.takeEnd()
		case st.endQueued && w.holding:
			return NeedTime, nil
		case st.endQueued:
			st.close()
			return Done, nil
		case st.releasesPart(w):
		case st.formatter != nil && st.formatter.HoldsPart() && len(w.out) > 0:
			return NeedOutput, nil // its time starts once the output before it is written
		case st.congested():
			return NeedRoom, nil
		default:
			st.input = nil // so that an idle stream does not pin the caller's buffer
			return NeedInput, nil
		}
	}
}

// releasesPart gives the rest of a held character a short while to arrive.
func (st *Stream) releasesPart(w *writer) bool {
	if st.formatter == nil || !st.formatter.HoldsPart() || w.holding || len(w.out) > 0 {
		st.partDeadline = 0
		return false
	}
	if st.partDeadline == 0 {
		st.partDeadline = w.now + maxPartHold
	}
	if w.now < st.partDeadline {
		w.deadline = st.partDeadline
		return false
	}
	st.formatter.ReleasePart()
	return true
}

func (st *Stream) congested() bool {
	limit := maxBacklog
	if st.interrupted {
		limit = maxBacklogAfterInterrupt
	}
	// An open subnegotiation must be read to its end, or the replies behind it could never go.
	return st.queue.size >= limit || len(st.opposite().replies) >= maxReplies && !st.relayOpen
}

func (st *Stream) opposite() *Stream { return &st.session.streams[st.direction.Opposite()] }

func (st *Stream) close() {
	st.takeReplies()
	st.closed = true
}

func (st *Stream) takeReplies() []byte {
	replies := st.replies
	if st.replies = nil; len(replies) >= maxReplies {
		st.opposite().stirred = true
	}
	return replies
}

func (st *Stream) endWaiting() {
	if st.stirred = true; st.formatter != nil {
		st.formatter.NoMoreKeys()
	}
}

func (st *Stream) dropHeld() {
	st.queue.dropData()
	if st.formatter != nil {
		st.formatter.Discard()
	}
}
