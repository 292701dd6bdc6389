package format

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/codec"
)

// This file has the calls for output that is held: until a key, until a time, or until more of it arrives.

// Held reports whether the last call to [Formatter.Format] stopped to wait for a key, or for [Formatter.DelayedUntil].
func (f *Formatter) Held() bool {
	return f.printer.gate.held && (f.stages == nil || !f.stages.encoding())
}

// Buffered returns about how many bytes the formatter has taken and not yet given.
func (f *Formatter) Buffered() int {
	count := len(f.printer.todo)
	if f.stages != nil {
		for i := range f.stages.links {
			count += len(f.stages.links[i].output())
		}
	}
	return count
}

// Paused reports whether output is held at the end of a page.
func (f *Formatter) Paused() bool { return f.Held() && f.printer.pausing() }

// WantsKeys reports whether [Formatter.Key] can have any effect.
func (f *Formatter) WantsKeys() bool {
	return f.printer.rules.pauseAfter > 0 || f.printer.rules.waits()
}

// Key says that the receiver sent a character. It reports whether that ended a
// pause, in which case the character is meant for the proxy alone.
func (f *Formatter) Key() (swallow bool) {
	p := &f.printer
	swallow = (p.gate.held || p.gate.prompt != nil && p.gate.prompt.shown) && p.pausing()
	if swallow {
		p.count(codec.NAOP)
	}
	p.gate.open()
	return swallow
}

// NoMoreKeys ends all waiting and pausing for good.
func (f *Formatter) NoMoreKeys() {
	f.printer.gate.open()
	f.printer.gate.noKeys = true
}

// SetTime gives the time, from any fixed moment. Without it there is no delay after a line.
func (f *Formatter) SetTime(now time.Duration) { f.printer.gate.now, f.printer.gate.timed = now, true }

// DelayedUntil returns when the delay after a line is over, or zero if there is none.
func (f *Formatter) DelayedUntil() time.Duration {
	if gate := &f.printer.gate; gate.delaying() {
		return gate.until
	}
	return 0
}

// HoldsPart reports whether part of a character is held back because a fold depends
// on its width. The caller decides how long the rest may take.
func (f *Formatter) HoldsPart() bool { return f.printer.char.sent < f.printer.char.length }

// ReleasePart makes the held part of a character pending, as if it were as wide as it can be.
func (f *Formatter) ReleasePart() {
	if f.HoldsPart() {
		f.printer.sendHeld(f.printer.char.mostCells())
	}
}

// HoldsLine reports whether text is held because the sender may yet add to it or redraw it. The
// number changes whenever such text has gone out, so that the caller can limit the time for each.
func (f *Formatter) HoldsLine() (number uint32, holds bool) {
	if f.stages == nil {
		return 0, false
	}
	return f.stages.holdsLine()
}

// A Cause is why a line should be held no longer.
type Cause uint8

// The causes.
const (
	// Silent: the sender has paused, so a pager's prompt is answered.
	Silent Cause = iota
	// Overdue: the sender goes on, and the line has been held for long enough. A pager's prompt stays.
	Overdue
	// Command: something else must follow it. A prompt stays, and so does a line that would be sent afresh.
	Command
	// Forced: all of it must go.
	Forced
	streamEnded
)

// ReleaseLine makes the held line pending, when nothing else is. If the line is a pager's
// prompt, it drops the line instead and returns what to send to the sender.
func (f *Formatter) ReleaseLine(why Cause) (answer string) {
	if _, holds := f.HoldsLine(); !holds {
		return ""
	}
	if r := f.stages.renderer; r != nil && why == Silent && r.takePrompt() {
		return cmp.Or(r.output.Pager.Send, " ")
	}
	f.stages.startFlush(why)
	return ""
}

// KeyGap says that the sender has paused between keys, so that an ESC before was a key by itself.
func (f *Formatter) KeyGap() {
	if f.stages != nil && f.stages.mapper != nil {
		f.stages.mapper.endSequence()
	}
}
