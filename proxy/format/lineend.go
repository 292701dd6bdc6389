package format

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// lineEnd is what a CR leaves for the byte that follows it. It is zero after any other byte.
type lineEnd struct {
	afterCR   bool
	discarded bool  // the CR was not sent
	owes      bool  // the CR is padded or waited on, so it must have a partner
	pad       uint8 // NULs due after the partner
}

// clearToSend reports whether t can go now. If not, either NULs come first or output is held.
func (f *Formatter) clearToSend(t task) bool {
	switch {
	case f.line.afterCR && t.phase == phaseSend && (t.b == lf || t.b == nul):
		return true // CR LF and CR NUL are never split
	case f.line.owes:
		f.settleCR()
		return false
	}
	f.gate.held = f.gateShut()
	return !f.gate.held
}

// settleCR pays what a CR with no partner owes.
func (f *Formatter) settleCR() {
	nuls := int(f.line.pad)
	if f.line.owes && !f.binary {
		nuls++ // clients drop one NUL after CR
	}
	f.line = lineEnd{}
	f.pushRun(padding, nuls)
}

// send is the last two phases: linefeed simulation, then discarding, padding and waiting.
// It writes at most one byte.
func (f *Formatter) send(dst []byte, t task) int {
	before := f.line
	f.line = lineEnd{}
	dst[0] = t.b
	if t.phase == phaseSequence {
		return 1
	}
	if t.b < ht || t.b > cr {
		f.head.advance(int(t.cells), &f.rules)
		f.head.follow(t.b, &f.rules)
		f.pushRun(padding, int(before.pad))
		if t.b == nul && before.discarded {
			return 0
		}
		return 1
	}
	act := f.rules.action(t.b)
	if t.b == lf && act.kind == codec.Simulate && !before.afterCR && !f.insideTrackedSequence() {
		f.pushRun(space, f.head.column-1)
		f.push(send(cr), send(lf))
		f.count(codec.NAOLFD)
		return 0
	}
	f.head.follow(t.b, &f.rules)
	f.dispose(t.b, act, before)
	switch {
	case act.kind != codec.Discard:
		return 1
	case t.b == lf && before.afterCR && !before.discarded && !f.binary:
		dst[0] = nul
		return 1
	}
	return 0
}

// dispose sets up what must follow a control character.
func (f *Formatter) dispose(control byte, act action, before lineEnd) {
	delays := act.kind == codec.Pad || act.kind == codec.Wait
	if delays || act.kind == codec.Discard {
		f.count(controlOptions[control-ht])
	}
	if act.kind == codec.Wait {
		f.gate.waiting = true
	}
	if control == lf && f.rules.pauseAfter > 0 {
		f.gate.lines++
	}
	if control == cr {
		f.line = lineEnd{afterCR: true, discarded: act.kind == codec.Discard, owes: delays, pad: act.pad}
	} else {
		f.pushRun(padding, int(before.pad)+int(act.pad))
	}
}

func (f *Formatter) insideTrackedSequence() bool {
	return f.output.Escapes == policy.TrackEscapes && f.parser.state != ground
}

func (f *Formatter) discardsLinefeeds(t task) bool {
	return t.phase == phaseSend && t.b == lf && f.rules.action(lf).kind == codec.Discard && !f.line.afterCR
}

// discardLinefeeds takes a whole run at once, up to the next pause, since it makes no output to pay for the work.
func (f *Formatter) discardLinefeeds(run task) {
	count := int(run.repeat) + 1
	if f.rules.pauseAfter > 0 && !f.gate.noKeys {
		count = min(count, f.rules.pauseAfter-f.gate.lines)
		f.gate.lines += count
	}
	f.pop(count)
	f.head.leaveEdge(&f.rules)
	f.head.feedLines(count, &f.rules)
	f.counts[codec.NAOLFD.NAOIndex()] += uint64(count)
}
