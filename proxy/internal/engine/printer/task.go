package printer

import (
	"slices"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A phase is how far through the formatter a byte has come.
type phase uint8

const (
	phaseLayout   phase = iota // repaired, and not yet laid out
	phasePrint                 // starts a printing character, which may need a fold first
	phaseSend                  // laid out; its disposition and its effect on the head are left
	phaseSequence              // part of an escape sequence: only waiting applies
	phaseWrite                 // final
	phaseSettleCR              // no byte: the stream ends after a CR that may owe NULs
)

// A task is a byte, or a run of one byte, on its way through the phases.
type task struct {
	phase  phase
	b      byte
	cells  uint8 // how far each moves the head
	added  bool  // the proxy has made this CR or LF
	repeat int32 // how many follow the first
}

// push puts tasks ahead of all that is pending, to be done in the order given.
func (p *Printer) push(tasks ...task) {
	for _, t := range slices.Backward(tasks) {
		p.todo = append(p.todo, t)
	}
}

func (p *Printer) pushRun(t task, count int) {
	if count > 0 {
		t.repeat = int32(min(count-1, 1<<30))
		p.push(t)
	}
}

func send(b byte) task { return task{phase: phaseSend, b: b} }

// add is for a CR or LF that the sender did not send.
func add(b byte) task { return task{phase: phaseSend, b: b, added: true} }

var space = task{phase: phaseSend, b: ' ', cells: 1}

// doTask advances the next task, and returns how much of dst it filled. Dst is not empty.
func (p *Printer) doTask(dst []byte) int {
	t := p.todo[len(p.todo)-1]
	if (t.phase == phaseSend || t.phase == phaseSequence) && !p.clearToSend(t) {
		return 0
	}
	if t.phase == phaseWrite || t.phase == phaseSend && t.b == ' ' {
		return p.writeRun(dst, t)
	}
	if t.repeat > 0 && p.discardsLinefeeds(t) {
		p.discardLinefeeds(t)
		return 0
	}
	p.pop(1)
	switch t.phase {
	case phaseLayout:
		p.layout(t)
	case phasePrint:
		p.print(t)
	case phaseSettleCR:
		p.settleCR()
	default:
		return p.send(dst, t)
	}
	return 0
}

func (p *Printer) writeRun(dst []byte, t task) int {
	run := dst[:min(len(dst), int(t.repeat)+1)]
	for i := range run {
		run[i] = t.b
	}
	p.pop(len(run))
	p.Work += uint64(len(run)) / scan.BytesPerWork
	p.head.advanceRun(len(run)*int(t.cells), &p.rules)
	if t.phase == phaseSend {
		p.line = lineEnd{}
	}
	return len(run)
}

func (p *Printer) pop(count int) {
	last := len(p.todo) - 1
	p.todo[last].repeat -= int32(count)
	if p.todo[last].repeat < 0 {
		p.todo = p.todo[:last]
	}
}
