package printer

import (
	"bytes"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// The gate holds output for wait, pause and line_delay.
type gate struct {
	pauseAfter int32 // so many LFs make a page; zero never pauses
	lines      int32 // LFs since the receiver's last key, while pausing
	now, until time.Duration
	lastInput  time.Duration // when the printer was last given any
	prompt     *pausePrompt  // nil until one has been shown
	waiting    bool          // a waited-on character has gone out since that key
	held       bool          // output has reached the shut gate
	noKeys     bool          // no key can come any more
	suspended  bool          // nothing waits for a key for now
	timed      bool          // the caller gives the time
}

// A pausePrompt bypasses the phases, since showing and erasing it leaves the head where it was.
type pausePrompt struct {
	unsent []byte // of the prompt, and then of its erasure
	shown  bool
}

// open is what a key does. A delay goes on.
func (g *gate) open() { g.lines, g.waiting, g.held = 0, false, false }

func (g *gate) waitsForKeys() bool { return !g.noKeys && !g.suspended }

func (g *gate) delaying() bool { return g.now < g.until }

func (g *gate) startDelay(delay time.Duration) {
	if g.timed && delay > 0 {
		g.until = g.now + delay
	}
}

func (g *gate) needsKey() bool { return g.waiting && g.waitsForKeys() || g.Pausing() }

func (g *gate) isShut() bool { return g.needsKey() || g.delaying() }

// pass reports whether output may go on. If not, either a prompt comes first or output is held.
func (g *gate) pass(prompt string) bool {
	if g.Pausing() && prompt != "" && (g.prompt == nil || !g.prompt.shown) {
		g.prompt = &pausePrompt{unsent: []byte(prompt), shown: true}
		return false
	}
	g.held = g.isShut()
	return !g.held
}

func (g *gate) owesPrompt() bool {
	return len(g.prompt.unsent) > 0 || g.prompt.shown && !g.Pausing()
}

func (g *gate) writePrompt(dst []byte, output *policy.Output) int {
	prompt := g.prompt
	if len(prompt.unsent) == 0 && output.ResolveBackspace {
		*prompt = pausePrompt{unsent: []byte("\r\n")} // it cannot be erased
	} else if len(prompt.unsent) == 0 {
		width := 0
		for _, r := range output.PausePrompt {
			width += scan.CellsOf(r)
		}
		back := bytes.Repeat([]byte{ascii.BS}, width)
		*prompt = pausePrompt{unsent: slices.Concat(back, bytes.Repeat([]byte{' '}, width), back)}
	}
	n := copy(dst, prompt.unsent)
	prompt.unsent = prompt.unsent[n:]
	return n
}

// Held reports whether the last [Printer.Format] stopped for a key or a time.
func (g *gate) Held() bool { return g.held }

// Retry forgets that.
func (g *gate) Retry() { g.held = false }

// Pausing reports whether a page is full.
func (g *gate) Pausing() bool {
	return g.pauseAfter > 0 && g.lines >= g.pauseAfter && g.waitsForKeys()
}

// NoMoreKeys ends all waiting and pausing for good.
func (g *gate) NoMoreKeys() {
	g.open()
	g.noKeys = true
}

// SuspendWaiting turns waits and pauses off, or on again with a new page.
func (g *gate) SuspendWaiting(suspend bool) {
	if suspend != g.suspended {
		g.open()
	}
	g.suspended = suspend
}

// SetTime makes delays possible.
func (g *gate) SetTime(now time.Duration) { g.now, g.timed = now, true }

// DelayedUntil returns the end of a delay, or zero.
func (g *gate) DelayedUntil() time.Duration {
	if g.delaying() {
		return g.until
	}
	return 0
}
