package printer

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
)

// lineEnd is what a CR leaves for the byte that follows it. It is zero after any other byte.
type lineEnd struct {
	afterCR   bool
	discarded bool  // the CR was not sent
	owes      bool  // the CR is padded or waited on, so it must have a partner
	pad       uint8 // fill characters due after the partner
}

// clearToSend reports whether t can go now. If not, either NULs come first or output is held.
func (p *Printer) clearToSend(t task) bool {
	switch {
	case p.line.afterCR && t.phase == phaseSend && ascii.CompletesCR(t.b):
		return true // CR LF and CR NUL are never split
	case p.line.owes:
		p.settleCR()
		return false
	}
	return p.pass(p.output.PausePrompt)
}

// settleCR pays what a CR with no partner owes.
func (p *Printer) settleCR() {
	p.pad(int(p.line.pad))
	if p.line.owes && !p.Binary {
		p.push(task{phase: phaseWrite, b: ascii.NUL}) // clients drop one NUL after CR
	}
	p.line = lineEnd{}
}

func (p *Printer) pad(count int) {
	fill := task{phase: phaseWrite, b: ascii.NUL}
	if p.output.FillDEL {
		fill.b = ascii.DEL
	}
	p.pushRun(fill, count)
}

// send is the last two phases: linefeed simulation, then discarding, padding and waiting.
// It writes at most one byte.
func (p *Printer) send(dst []byte, t task) int {
	before := p.line
	p.line = lineEnd{}
	dst[0] = t.b
	if t.phase == phaseSequence {
		return 1
	}
	if t.b < ascii.HT || t.b > ascii.CR {
		p.head.advance(int(t.cells), &p.rules)
		p.head.follow(t.b, &p.rules)
		p.pad(int(before.pad))
		if t.b == ascii.NUL && before.discarded {
			return 0
		}
		return 1
	}
	act := p.rules.actionOn(t)
	if t.b == ascii.LF && act.kind == codec.Simulate && !before.afterCR && !p.InSequence() {
		p.pushRun(space, p.head.column-1)
		p.push(add(ascii.CR), task{phase: phaseSend, b: ascii.LF, added: t.added})
		p.count(codec.NAOLFD)
		return 0
	}
	p.head.follow(t.b, &p.rules)
	p.dispose(t.b, act, before)
	switch {
	case t.b == ascii.CR && p.output.LineEnd == policy.EndWithLF,
		t.b == ascii.LF && before.afterCR && p.output.LineEnd == policy.EndWithCR:
	case act.kind != codec.Discard:
		if t.b == ascii.CR || t.b == ascii.LF {
			p.startDelay(p.output.LineDelay)
		}
		return 1
	case t.b == ascii.LF && before.afterCR && !before.discarded && !p.Binary && p.output.LineEnd != policy.EndWithLF:
		dst[0] = ascii.NUL
		return 1
	}
	return 0
}

// dispose sets up what must follow a control character.
func (p *Printer) dispose(control byte, act action, before lineEnd) {
	delays := act.kind == codec.Pad || act.kind == codec.Wait
	if delays || act.kind == codec.Discard {
		p.count(controlOptions[control-ascii.HT])
	}
	if act.kind == codec.Wait {
		p.waiting = true
	}
	if control == ascii.LF && p.rules.pauseAfter > 0 {
		p.lines++
	}
	if control == ascii.CR {
		p.line = lineEnd{afterCR: true, discarded: act.kind == codec.Discard, owes: delays, pad: act.pad}
	} else {
		p.pad(int(before.pad) + int(act.pad))
	}
}

// InSequence reports whether the receiver has had the start of a sequence, and not its end.
func (p *Printer) InSequence() bool {
	return p.tracks() && !p.parser.Idle()
}

func (p *Printer) discardsLinefeeds(t task) bool {
	if t.phase != phaseSend || t.b != ascii.LF || p.line.afterCR {
		return false
	}
	kind := p.rules.actionOn(t).kind
	// In column 1 a simulated LF is only a line end, and that may be only a CR.
	becomesCR := kind == codec.Simulate && p.head.column == 1 && p.output.LineEnd == policy.EndWithCR
	return kind == codec.Discard || becomesCR && p.rules.addedCR.kind == codec.Discard
}

// discardLinefeeds handles a whole run of LFs at once, up to the next pause. They produce no output, so one at a time
// would exceed the bound on work for each byte.
func (p *Printer) discardLinefeeds(run task) {
	count := int(run.repeat) + 1
	if p.rules.pauseAfter > 0 && p.waitsForKeys() {
		count = min(count, int(p.pauseAfter-p.lines))
		p.lines += int32(count)
	}
	p.pop(count)
	p.head.leaveEdge(&p.rules)
	p.head.feedLines(count, &p.rules)
	p.Changes[codec.NAOLFD.NAOIndex()] += uint64(count)
}
