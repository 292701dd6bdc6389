package core

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// A feedback is the output that flows back to an end. These are all that the end's data can do to it.
type feedback interface {
	keyListener
	// isEmpty reports whether nothing is queued.
	isEmpty() bool
	// typed shows the output what the end has sent, so that it can react to keys.
	typed(data []byte, now time.Duration)
	// expectSynch says that the end has sent an interrupt, which the other end may answer with a Synch.
	expectSynch()
	// discard drops held output for one of the keys of discard_on.
	discard(now time.Duration)
	dropHeld()
	// setStopped stops or resumes the output, for Ctrl-S and Ctrl-Q.
	setStopped(stopped bool)
	// endWaiting says that no more keys will come.
	endWaiting()
}

func (o *output) wantsKeys() bool { return o.formatter != nil && o.formatter.WantsKeys() }

func (o *output) key() (swallow bool) {
	if o.formatter == nil {
		return false
	}
	o.needsStep = o.needsStep || o.formatter.Held()
	return o.formatter.Key()
}

func (o *output) isEmpty() bool { return o.queue.front() == nil }

func (o *output) typed(data []byte, now time.Duration) {
	f, echo := o.formatter, &o.state.agreements.echo
	if f == nil {
		return
	}
	f.Typed()
	if o.direction != policy.ToClient || !o.state.formats(o.direction) {
		return
	}
	// While output waits, the formatter is on a line that the client has yet to see.
	isOnThisLine, before := o.isEmpty() && !f.Pending(), f.Typing()
	if f.HearKeys(data, isOnThisLine && echo.said[policy.Host]); f.Typing() != before {
		o.state.notebook.note(typingConclusions[f.Typing()])
	}
	if isOnThisLine && !echo.on() && bytes.ContainsAny(data, "\r\n") && f.IsAtPrompt(now) {
		o.state.notebook.note(NewLine)
		f.NewLineByReceiver()
	}
}

func (o *output) expectSynch() {
	if !o.isEmpty() && !o.interrupted {
		o.interrupted = true
		o.needsStep = true
	}
}

func (o *output) dropHeld() {
	o.charge(o.queue.dropData())
	if o.formatter != nil {
		o.formatter.Discard()
	}
}

func (o *output) setStopped(stopped bool) {
	if stopped && !o.stopped && o.formatter != nil {
		o.formatter.Changes[counters.FlowControl]++
	}
	o.needsStep = o.needsStep || stopped != o.stopped
	o.stopped = stopped
}

func (o *output) endWaiting() {
	o.needsStep, o.stopped, o.sizeDue = true, false, 0
	if o.formatter != nil {
		o.formatter.NoMoreKeys()
	}
}
