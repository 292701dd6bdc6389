package core

import (
	"bytes"
	"time"
)

// A Stream is one direction: it takes the sender's bytes and gives the receiver's.
type Stream struct {
	in       intake
	out      output
	opposite *output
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
	st.in.feed(src, urgent, waited)
}

// EndInput says that the sender has closed.
func (st *Stream) EndInput() { st.in.inputEnded = true }

// Abandon says that the receiver is gone. Input is still decoded, for the other stream's sake.
func (st *Stream) Abandon() {
	defer st.wakeOppositeIfFreed(st.out.hasTooManyReplies())
	st.out.abandon()
}

// SetSynching says whether urgent data lies ahead of everything fed so far.
func (st *Stream) SetSynching(ahead bool) { st.in.data.setSynching(ahead) }

// SetTypedAhead says that the receiver's keys are not being read, because the sender is not accepting input. If this
// stream is not reading the sender either, a pause or wait would deadlock, so it is skipped.
func (st *Stream) SetTypedAhead(stuck bool) { st.out.keysStuck = stuck }

// Synching reports whether data is being dropped on the way to a Data Mark.
func (st *Stream) Synching() bool { return st.in.data.synching }

// Settling reports whether the sender's silence is being timed.
func (st *Stream) Settling() bool { return st.out.hold.isRunning() }

// NeedsStep reports whether the stream needs a Step because of what the other one did.
func (st *Stream) NeedsStep() bool { return st.out.needsStep }

// State returns what the stream is doing now.
func (st *Stream) State() State { return st.out.describe(st.in.data.gate.language(), len(st.in.input)) }

// Step does all the work that is possible at a given time, up to a limit. The time may be measured from any fixed
// moment. Out points into dst or into the fed bytes, and is at most about as long as dst. An error means that the
// sender broke a limit; the caller must write Out and then end the session.
func (st *Stream) Step(dst []byte, now time.Duration) (Result, error) {
	w := writer{out: dst[:0], limit: len(dst), now: now, workLimit: st.out.work() + maxStepWork}
	hadTooManyReplies := st.out.hasTooManyReplies()
	st.in.startStep(now)
	need, err := st.run(&w)
	if need == NeedOutput && st.out.work() >= w.workLimit {
		need = NeedTurn
	}
	st.out.endStep()
	st.wakeOppositeIfFreed(hadTooManyReplies)
	echo := st.in.data.plain.takeEcho()
	if len(echo) > 0 && st.opposite.rules().ResolveBackspace {
		echo = bytes.ReplaceAll(echo, []byte("\b \b"), []byte(`\`))
	}
	return Result{Out: w.out, Echo: echo, Urgent: w.urgent, Need: need, Deadline: w.deadline}, err
}

func (st *Stream) run(w *writer) (Need, error) {
	in, out := &st.in, &st.out
	for out.emit(w) {
		out.queue.own()
		// A command goes ahead of held keys, and ends the step, so that the console obeys it before the next key is
		// read.
		if command := in.data.takeCommand(); command != nil {
			out.reply(command)
			out.emit(w)
			break
		}
		sender, canAnswer := in.sender(), !st.opposite.closed
		out.timeHold(w, sender, canAnswer)
		switch {
		case sender.hasInput && out.work() >= w.workLimit:
			return NeedTurn, nil
		case sender.hasInput && !st.congested():
			if err := in.readEvent(); err != nil {
				return Done, err
			}
		case in.owesEnd():
			in.queueEnd()
		case in.endQueued && w.blocked:
			return NeedTime, nil
		case in.endQueued:
			out.close()
			return Done, nil
		case out.hold.isDue(w.now):
			st.releaseHold(sender, canAnswer)
		case len(w.out) > 0 && !w.blocked && out.holds(sender):
			return NeedOutput, nil // the time of what is held starts once the output before it is written
		case st.isDeadlocked():
			out.state.notebook.note(Stuck)
			out.key()
			out.setStopped(false)
		case st.congested():
			return NeedRoom, nil
		default:
			in.releaseInput()
			return NeedInput, nil
		}
	}
	return NeedOutput, nil
}

func (st *Stream) releaseHold(sender senderState, canAnswer bool) {
	if keys := st.out.releaseHold(sender, canAnswer); len(keys) > 0 {
		st.opposite.replyWithKeys(keys)
	}
	if sender.awaitsPause {
		st.in.data.pause()
	}
}

// congested reports whether the sender must not be read. An open subnegotiation must be read to its end,
// or the replies that wait behind it could never go.
func (st *Stream) congested() bool {
	return st.out.isFull() || st.opposite.hasTooManyReplies() && !st.in.data.relayOpen
}

// isDeadlocked reports whether output waits for a key that cannot be read until more output has gone.
func (st *Stream) isDeadlocked() bool {
	return st.out.keysStuck && st.congested() && st.out.awaitsKey()
}

// wakeOppositeIfFreed lets the other stream read again, once the replies to its commands have been sent.
func (st *Stream) wakeOppositeIfFreed(hadTooManyReplies bool) {
	if hadTooManyReplies && !st.out.hasTooManyReplies() {
		st.opposite.needsStep = true
	}
}

func (st *Stream) dismiss(line string) {
	st.out.dropAll()
	state := st.out.state
	isEncrypted := state.foreign || state.tunnelled && !state.policy.IsTransparent()
	if wasOpen := st.in.dismiss(); wasOpen && !isEncrypted {
		st.out.pushLastLine(line)
	}
}
