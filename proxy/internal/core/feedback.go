package core

import "time"

// A feedback is the output that flows back to an end. These are all that the end's data can do to it.
type feedback interface {
	keyListener
	// isEmpty reports whether nothing is queued.
	isEmpty() bool
	// typed says that the end has sent data.
	typed()
	// expectSynch says that the end has sent an interrupt, which the other end may answer with a Synch.
	expectSynch()
	// discard drops held output for one of the keys of discard_on.
	discard(now time.Duration)
	dropHeld()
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

func (o *output) typed() {
	if o.formatter != nil {
		o.formatter.Typed()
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

func (o *output) endWaiting() {
	o.needsStep = true
	if o.formatter != nil {
		o.formatter.NoMoreKeys()
	}
}
