package core

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// maxPartHold is how long the rest of a character, a key or a print job's start, is waited for.
const maxPartHold = 45 * time.Millisecond

// A holdTimer limits the time for which something is kept back until more of it arrives: a line that
// is being rendered, a word, part of a character, or what may be the start of a print job.
type holdTimer struct {
	due        time.Duration // the earliest of the limits; zero if none runs
	partLimit  time.Duration
	lineLimit  time.Duration
	lineNumber uint32
	atPager    bool // the line is a known prompt, so no silence is needed
}

// A senderState is the state of the intake that those time limits depend on.
type senderState struct {
	silence     time.Duration
	hasInput    bool
	awaitsPause bool // the escape reader or the print-job gate holds something
}

func (h *holdTimer) isRunning() bool { return h != nil && h.due != 0 }

func (h *holdTimer) isDue(now time.Duration) bool { return h.isRunning() && now >= h.due }

func (h *holdTimer) stop() {
	if h != nil {
		*h = holdTimer{}
	}
}

// holds reports whether anything waits for the sender to go on or to pause.
func (o *output) holds(sender senderState) bool {
	if sender.awaitsPause || o.discarder.overruns() {
		return true
	}
	if o.formatter == nil {
		return false
	}
	_, holdsLine := o.formatter.HoldsLine()
	return holdsLine || o.formatter.HoldsPart()
}

func (o *output) settleTime() time.Duration {
	return cmp.Or(o.rules().SettleTime, policy.DefaultSettleTime)
}

// timeHold sets the step's deadline for what is held. CanAnswer says that keys still reach the sender.
func (o *output) timeHold(w *writer, sender senderState, canAnswer bool) {
	if w.blocked || len(w.out) > 0 || o.midCommand || !o.holds(sender) {
		o.hold.stop()
		return
	}
	if o.hold == nil {
		o.hold = new(holdTimer)
	}
	switch h := o.hold; {
	case sender.awaitsPause || o.discarder.overruns():
		h.due = max(1, w.now+maxPartHold-sender.silence)
	case o.formatter.HoldsPart():
		h.partLimit = cmp.Or(h.partLimit, w.now+maxPartHold)
		h.due = h.partLimit
	default:
		o.timeLine(w.now, sender, canAnswer)
	}
	w.deadline = o.hold.due
}

func (o *output) timeLine(now time.Duration, sender senderState, canAnswer bool) {
	h := o.hold
	if number, _ := o.formatter.HoldsLine(); number != h.lineNumber || h.lineLimit == 0 {
		h.lineNumber = number
		h.lineLimit = now + policy.MaxHold
	}
	prompt := o.formatter.Prompt(sender.silence >= o.settleTime())
	h.atPager = !sender.hasInput && canAnswer && prompt == stage.KnownPrompt
	switch {
	case h.atPager:
		h.due = max(1, now)
	case prompt == stage.HalfPrompt:
		h.due = h.lineLimit
	default:
		// Only time spent waiting for the sender counts as its silence, so a slow step cannot split a line.
		h.due = max(1, min(h.lineLimit, now+o.settleTime()-sender.silence))
	}
}

// releaseHold releases what the output holds. It returns any answer that the sender is waiting for, such as a pager's
// key.
func (o *output) releaseHold(sender senderState, canAnswer bool) (keys []byte) {
	switch f := o.formatter; {
	case sender.awaitsPause:
	case o.discarder.overruns():
		o.endDiscard()
	case f.HoldsPart():
		f.ReleasePart()
	case sender.silence < o.settleTime() && !o.hold.atPager:
		f.ReleaseLine(stage.Overdue)
	case !canAnswer || o.state.tunnelled:
		f.ReleaseLine(stage.Forced) // a prompt that cannot be answered is shown
	default:
		var pagerKey string
		keys, pagerKey = f.ReleaseLine(stage.Silent)
		keys = append(keys, pagerKey...)
		if pagerKey != "" {
			o.state.observer.AnsweredPager()
		}
	}
	o.hold.stop()
	return keys
}

// awaitsKey reports whether output has stopped for a key, and not for a time.
func (o *output) awaitsKey() bool {
	return o.stopped || o.formatter != nil && o.formatter.Held() && o.formatter.DelayedUntil() == 0
}
