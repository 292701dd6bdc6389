package core

import (
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/printjob"
)

const (
	// Reading goes on behind held output, to find a Synch or a key, until this much is held.
	maxBacklog = 256 << 10
	// After the receiver interrupts, a Synch is likely, but behind all that the sender's socket holds.
	maxBacklogAfterInterrupt = 4 << 20
	maxReplies               = 16 << 10
)

// A Stream is one direction: it takes the sender's bytes and gives the receiver's.
type Stream struct {
	session       *Session
	direction     policy.Direction
	needsStep     bool // the other stream has changed what a Step of this one would do
	midCommand    bool // the receiver is inside a command, so the proxy cannot speak
	typedAhead    bool // see [Stream.SetTypedAhead]
	closed        bool // nothing more goes to the receiver
	aside         standAside
	loggedAside   bool
	releasesStart bool     // the start of a job, or of text, is being queued
	hint          nvt.Hint // as of the data being formatted

	input       []byte // the caller's, not yet decoded
	inputEnded  bool
	endQueued   bool
	dismissed   bool  // no more input counts
	inHistory   bool  // the input is a shared console's old output
	synching    bool  // data is dropped until the Data Mark
	interrupted bool  // the receiver sent an interrupt while output was held
	relayOpen   bool  // the last thing relayed left a subnegotiation open
	mark        uint8 // how far into the next event the urgent byte is; zero if none
	decoder     codec.Decoder
	keys        keyReader
	behindStart []delayed
	jobs        printjob.Finder
	discarder   *discarder // nil without discard_on

	sub     subnegotiation
	silence time.Duration // spent waiting for the sender since its last data
	flood   floodMeter
	ownWork uint64 // all but the formatter's

	queue        queue
	formatter    *engine.Pipeline             // nil if the policy formats nothing here
	senderValues *[codec.NAOCount]codec.Value // as of the data being formatted; nil if never any
	replies      []byte
	pacer        *pacer
	hold         *hold // nil until the formatter first holds something
}

// A Need is what a stream needs before another Step can do more.
type Need uint8

// Under NeedOutput, NeedTurn and NeedRoom, the stream still uses the bytes that it was fed.
const (
	NeedOutput Need = iota // only that Out is written
	NeedTurn               // nothing, but it has done its share of work, and others should run
	NeedInput              // more from the sender
	NeedRoom               // that some of what is held goes out
	NeedTime               // the input has ended, and output is held
	Done                   // the receiver has had everything
)

// A Result is what [Stream.Step] gives.
type Result struct {
	Out      []byte
	Echo     []byte // for the sender, ahead of Out; see [PlainClient]
	Urgent   bool   // the last byte of Out carries the urgent mark
	Need     Need
	Deadline time.Duration // step again by then, whatever Need is; zero if never
}

// Feed lends the stream the sender's next bytes, after a Step gave NeedInput. Waited is how
// long the sender was silent. An urgent byte must come alone.
func (st *Stream) Feed(src []byte, urgent bool, waited time.Duration) {
	if st.dismissed {
		return
	}
	st.input = src
	st.silence += waited
	st.flood.wait(waited)
	if urgent {
		st.mark = uint8(st.decoder.Buffered()) + 1
	}
}

// EndInput says that the sender has closed.
func (st *Stream) EndInput() { st.inputEnded = true }

// Abandon says that the receiver is gone. Input is still decoded, for the other stream's sake.
func (st *Stream) Abandon() {
	st.ownWork = st.work()
	st.queue = queue{}
	st.formatter = nil
	st.discarder = nil
	st.close()
}

// SetSynching says whether urgent data lies ahead of everything fed so far.
func (st *Stream) SetSynching(ahead bool) {
	st.synching = ahead && !st.session.tunnelled
	if st.synching {
		st.dropHeld()
	}
}

// SetTypedAhead says that the receiver's keys cannot be read, since the sender takes none. If this stream
// is not reading the sender either, no key could ever end its pause or wait, so then there is none.
func (st *Stream) SetTypedAhead(stuck bool) { st.typedAhead = stuck }

// Synching reports whether data is being dropped on the way to a Data Mark.
func (st *Stream) Synching() bool { return st.synching }

// NeedsStep reports whether the stream needs a Step because of what the other one did.
func (st *Stream) NeedsStep() bool { return st.needsStep }

// Step does what can be done at a time, measured from any fixed moment, within a bound on work. Out
// is in dst or in the fed bytes, and about as long as dst at most. An error is a
// limit that the sender broke; it ends the session once Out is written.
func (st *Stream) Step(dst []byte, now time.Duration) (Result, error) {
	w := writer{out: dst[:0], limit: len(dst), now: now, workLimit: st.work() + maxStepWork}
	st.flood.step(now)
	if st.formatter != nil {
		st.formatter.SetTime(now)
	}
	need, err := st.run(&w)
	if need == NeedOutput && st.work() >= w.workLimit {
		need = NeedTurn
	}
	result := Result{Out: w.out, Urgent: w.urgent, Need: need, Deadline: w.deadline}
	st.needsStep = false
	if c := st.plain(); c != nil {
		result.Echo = c.echo
		c.echo = nil
	}
	if st.formatter != nil {
		st.noticeDrawing()
		for i, times := range st.formatter.TakeCounts() {
			if times > 0 {
				st.session.observer.Worked(codec.NAOL+codec.Option(i), times)
			}
		}
	}
	return result, err
}

func (st *Stream) run(w *writer) (Need, error) {
	for {
		if !st.emit(w) {
			return NeedOutput, nil
		}
		st.queue.own()
		st.timeHold(w)
		switch {
		case len(st.input) > 0 && st.work() >= w.workLimit:
			return NeedTurn, nil
		case len(st.input) > 0 && !st.congested():
			if err := st.takeEvent(w.now); err != nil {
				return Done, err
			}
		case st.inputEnded && !st.endQueued && len(st.input) == 0:
			st.takeEnd()
		case st.endQueued && w.blocked:
			return NeedTime, nil
		case st.endQueued:
			st.close()
			return Done, nil
		case st.hold.isDue(w):
			st.releaseHold()
		case st.holds() && len(w.out) > 0 && !w.blocked:
			return NeedOutput, nil // its time starts once the output before it is written
		case st.congested() && st.typedAhead && st.formatter != nil && st.formatter.Held() && st.formatter.DelayedUntil() == 0:
			st.formatter.Key()
		case st.congested():
			return NeedRoom, nil
		default:
			st.input = nil // so that an idle stream does not pin the caller's buffer
			return NeedInput, nil
		}
	}
}

func (st *Stream) congested() bool {
	limit := maxBacklog
	if st.interrupted {
		limit = maxBacklogAfterInterrupt
	}
	// An open subnegotiation must be read to its end, or the replies behind it could never go.
	return st.queue.size >= limit || len(st.opposite().replies) >= maxReplies && !st.relayOpen
}

func (st *Stream) output() *policy.Output { return &st.session.policy.Outputs[st.direction] }

func (st *Stream) opposite() *Stream { return &st.session.streams[st.direction.Opposite()] }

func (st *Stream) close() {
	st.takeReplies()
	st.closed = true
}

func (st *Stream) takeReplies() []byte {
	replies := st.replies
	st.replies = nil
	if len(replies) >= maxReplies {
		st.opposite().needsStep = true
	}
	return replies
}

func (st *Stream) endWaiting() {
	st.needsStep = true
	if st.formatter != nil {
		st.formatter.NoMoreKeys()
	}
}

func (st *Stream) dropHeld() {
	st.ownWork += uint64(st.queue.dropData())
	if st.formatter != nil {
		st.formatter.Discard()
	}
}
