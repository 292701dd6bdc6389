package core

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

const maxPartHold = 45 * time.Millisecond

// A hold is the time limits on what the formatter keeps back until more of it arrives:
// a line that is being rendered, or part of a character.
type hold struct {
	due        time.Duration // the earliest of the limits; zero if none runs
	partLimit  time.Duration
	lineLimit  time.Duration
	lineNumber uint32
	atPager    bool // the line is a known prompt, so no silence is needed
}

func (h *hold) isDue(w *writer) bool { return h != nil && h.due != 0 && w.now >= h.due }

func (h *hold) stop() {
	if h != nil {
		*h = hold{}
	}
}

// awaitsPause reports whether the stream itself holds something until the sender pauses briefly.
func (st *Stream) awaitsPause() bool { return st.jobs.AwaitsPause() || st.discarder.overruns() }

func (st *Stream) holds() bool {
	if st.awaitsPause() {
		return true
	}
	if st.formatter == nil {
		return false
	}
	_, holdsLine := st.formatter.HoldsLine()
	return holdsLine || st.formatter.HoldsPart()
}

// Settling reports whether the sender's silence is being timed.
func (st *Stream) Settling() bool { return st.hold != nil && st.hold.due != 0 }

func (st *Stream) settleTime() time.Duration {
	return cmp.Or(st.output().SettleTime, policy.DefaultSettleTime)
}

func (st *Stream) timeHold(w *writer) {
	if !st.holds() || w.blocked || len(w.out) > 0 || st.midCommand {
		st.hold.stop()
		return
	}
	if st.hold == nil {
		st.hold = new(hold)
	}
	h := st.hold
	if st.awaitsPause() {
		h.due = max(1, w.now+maxPartHold-st.silence)
		w.deadline = h.due
		return
	}
	if st.formatter.HoldsPart() {
		h.partLimit = cmp.Or(h.partLimit, w.now+maxPartHold)
		h.due = h.partLimit
		w.deadline = h.partLimit
		return
	}
	if number, _ := st.formatter.HoldsLine(); number != h.lineNumber || h.lineLimit == 0 {
		h.lineNumber = number
		h.lineLimit = w.now + policy.MaxHold
	}
	isSettled := st.silence >= st.settleTime()
	prompt := st.formatter.Prompt(isSettled)
	h.atPager = len(st.input) == 0 && !st.opposite().closed && prompt == stage.KnownPrompt
	switch {
	case h.atPager:
		h.due = max(1, w.now)
	case prompt == stage.HalfPrompt:
		h.due = h.lineLimit
	default:
		// Only time spent waiting for the sender counts as its silence, so a slow step cannot split a line.
		h.due = max(1, min(h.lineLimit, w.now+st.settleTime()-st.silence))
	}
	w.deadline = h.due
}

func (st *Stream) releaseHold() {
	other := st.opposite()
	switch f := st.formatter; {
	case st.jobs.AwaitsPause():
		st.pauseJobStart()
	case st.discarder.overruns():
		st.endDiscard()
	case f.HoldsPart():
		f.ReleasePart()
	case st.silence < st.settleTime() && !st.hold.atPager:
		f.ReleaseLine(stage.Overdue)
	case other.closed || st.session.tunnelled:
		f.ReleaseLine(stage.Forced) // a prompt that cannot be answered is shown
	default:
		answers, key := f.ReleaseLine(stage.Silent)
		if keys := append(answers, key...); len(keys) > 0 { //nolint:gocritic // answers is not used again
			other.sendKeys(keys)
		}
		if key != "" {
			st.session.observer.AnsweredPager()
		}
	}
	st.hold.stop()
}

// sendKeys queues data of the proxy's own. It is not formatted, and goes ahead of held data.
func (st *Stream) sendKeys(keys []byte) {
	if !st.binary() {
		keys = nvt.FrameKeys(keys)
	}
	st.needsStep = true
	if st.session.shared && st.direction == policy.ToHost {
		st.replies = codec.AppendSub(st.replies, nvt.Answers, keys)
	} else {
		st.replies = codec.AppendData(st.replies, keys)
	}
}

// releaseBefore lets out what the formatter holds, ahead of a piece that goes around it.
// It reports whether there is such output to be written first.
func (st *Stream) releaseBefore(p *piece) bool {
	f := st.formatter
	switch {
	case f.HoldsPart():
		f.ReleasePart()
	case p.released:
		return false
	case p.kind.isData() || p.kind == consoleHint || st.session.tunnelled:
		p.released = true
		f.ReleaseLine(stage.Forced)
	case !st.midCommand:
		p.released = true
		f.ReleaseLine(stage.Command)
	}
	return f.Pending()
}
