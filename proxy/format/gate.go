package format

import (
	"bytes"
	"slices"
	"time"
)

// The gate holds output for wait, pause and line_delay.
type gate struct {
	lines      int // LFs since the receiver's last key, while pausing
	now, until time.Duration
	prompt     *pausePrompt // nil until one has been shown
	waiting    bool         // a waited-on character has gone out since that key
	held       bool         // output has reached the shut gate
	noKeys     bool         // no key can come any more
	timed      bool         // the caller gives the time
}

// A pausePrompt goes around the phases, since it leaves the head where it was.
type pausePrompt struct {
	unsent []byte // of the prompt, and then of its erasure
	shown  bool
}

// open is what a key does. A delay goes on.
func (g *gate) open() { g.lines, g.waiting, g.held = 0, false, false }

func (g *gate) delaying() bool { return g.now < g.until }

func (p *printer) startLineDelay() {
	if p.gate.timed && p.output.LineDelay > 0 {
		p.gate.until = p.gate.now + p.output.LineDelay
	}
}

func (p *printer) pausing() bool {
	return p.rules.pauseAfter > 0 && p.gate.lines >= p.rules.pauseAfter && !p.gate.noKeys
}

func (p *printer) needsKey() bool { return p.gate.waiting && !p.gate.noKeys || p.pausing() }

func (p *printer) gateShut() bool { return p.needsKey() || p.gate.delaying() }

// passGate reports whether output may go on. If not, either a prompt comes first or output is held.
func (p *printer) passGate() bool {
	g := &p.gate
	if p.pausing() && p.output.PausePrompt != "" && (g.prompt == nil || !g.prompt.shown) {
		g.prompt = &pausePrompt{unsent: []byte(p.output.PausePrompt), shown: true}
		return false
	}
	g.held = p.gateShut()
	return !g.held
}

func (p *printer) owesPrompt() bool {
	return len(p.gate.prompt.unsent) > 0 || p.gate.prompt.shown && !p.pausing()
}

func (p *printer) writePrompt(dst []byte) int {
	prompt := p.gate.prompt
	if len(prompt.unsent) == 0 {
		width := 0
		for _, r := range p.output.PausePrompt {
			width += cellsOf(r)
		}
		back := bytes.Repeat([]byte{bs}, width)
		*prompt = pausePrompt{unsent: slices.Concat(back, bytes.Repeat([]byte{' '}, width), back)}
	}
	n := copy(dst, prompt.unsent)
	prompt.unsent = prompt.unsent[n:]
	return n
}

func (p *printer) discard() {
	if len(p.todo) > 0 {
		p.todo = slices.DeleteFunc(p.todo, func(t task) bool { return t.phase != phaseWrite && t.phase != phaseSettleCR })
		p.last = otherInput
		if p.line.afterCR {
			p.last = afterCR
		}
	}
	if p.needsKey() {
		p.gate.open()
	}
}
