package printer

import (
	"bytes"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// The gate holds output for wait, pause and line_delay.
type gate struct {
	lines      int // LFs since the receiver's last key, while pausing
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

func (p *Printer) startLineDelay() {
	if p.gate.timed && p.output.LineDelay > 0 {
		p.gate.until = p.gate.now + p.output.LineDelay
	}
}

func (p *Printer) needsKey() bool { return p.gate.waiting && p.gate.waitsForKeys() || p.Pausing() }

func (p *Printer) gateShut() bool { return p.needsKey() || p.gate.delaying() }

// passGate reports whether output may go on. If not, either a prompt comes first or output is held.
func (p *Printer) passGate() bool {
	g := &p.gate
	if p.Pausing() && p.output.PausePrompt != "" && (g.prompt == nil || !g.prompt.shown) {
		g.prompt = &pausePrompt{unsent: []byte(p.output.PausePrompt), shown: true}
		return false
	}
	g.held = p.gateShut()
	return !g.held
}

func (p *Printer) owesPrompt() bool {
	return len(p.gate.prompt.unsent) > 0 || p.gate.prompt.shown && !p.Pausing()
}

func (p *Printer) writePrompt(dst []byte) int {
	prompt := p.gate.prompt
	if len(prompt.unsent) == 0 {
		width := 0
		for _, r := range p.output.PausePrompt {
			width += scan.CellsOf(r)
		}
		back := bytes.Repeat([]byte{ascii.BS}, width)
		*prompt = pausePrompt{unsent: slices.Concat(back, bytes.Repeat([]byte{' '}, width), back)}
	}
	n := copy(dst, prompt.unsent)
	prompt.unsent = prompt.unsent[n:]
	return n
}

// Discard drops pending output, except padding that is due, and ends a wait or pause.
func (p *Printer) Discard() {
	if p.Pending() {
		p.ahead.forget()
	}
	if len(p.todo) > 0 {
		p.todo = slices.DeleteFunc(p.todo, func(t task) bool {
			return t.phase != phaseWrite && t.phase != phaseSettleCR
		})
		p.last = otherInput
		if p.line.afterCR {
			p.last = afterCR
		}
	}
	if p.needsKey() {
		p.gate.open()
	}
}

// Interrupt is [Printer.Discard], and returns the text that then takes the receiver to a new line.
func (p *Printer) Interrupt() (text []byte) {
	p.Discard()
	if p.insideTrackedSequence() {
		text = append(text, ascii.CAN)
	} else {
		p.parser.Cancel()
	}
	p.char = (partialChar{})
	p.ahead.forget()
	if p.head.column > 1 || p.line.afterCR {
		text = append(text, ascii.CR, ascii.LF)
	}
	return text
}

// Forget drops all that is pending or owed, and ends any delay.
func (p *Printer) Forget() {
	p.todo = nil
	p.gate.until = 0
	p.Skip(false)
}

// InSequence reports whether the receiver has had the start of a sequence, and not its end.
func (p *Printer) InSequence() bool { return p.insideTrackedSequence() }

// Held reports whether the last [Printer.Format] stopped for a key or a time.
func (p *Printer) Held() bool { return p.gate.held }

// Retry forgets that.
func (p *Printer) Retry() { p.gate.held = false }

// Pausing reports whether a page is full.
func (p *Printer) Pausing() bool {
	return p.rules.pauseAfter > 0 && p.gate.lines >= p.rules.pauseAfter && p.gate.waitsForKeys()
}

// WantsKeys reports whether [Printer.Key] can have any effect.
func (p *Printer) WantsKeys() bool { return p.rules.pauseAfter > 0 || p.rules.waits() }

// Key handles a key from the receiver, and reports whether it ended a pause.
func (p *Printer) Key() (swallow bool) {
	swallow = (p.gate.held || p.gate.prompt != nil && p.gate.prompt.shown) && p.Pausing()
	if swallow {
		p.count(codec.NAOP)
	}
	p.gate.open()
	return swallow
}

// NoMoreKeys ends all waiting and pausing for good.
func (p *Printer) NoMoreKeys() {
	p.gate.open()
	p.gate.noKeys = true
}

// SuspendWaiting turns waits and pauses off, or on again with a new page.
func (p *Printer) SuspendWaiting(suspend bool) {
	if suspend != p.gate.suspended {
		p.gate.open()
	}
	p.gate.suspended = suspend
}

// SetTime makes delays possible.
func (p *Printer) SetTime(now time.Duration) { p.gate.now, p.gate.timed = now, true }

// DelayedUntil returns the end of a delay, or zero.
func (p *Printer) DelayedUntil() time.Duration {
	if p.gate.delaying() {
		return p.gate.until
	}
	return 0
}
