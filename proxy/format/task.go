package format

import "slices"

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
	repeat int32 // how many follow the first
}

// push puts tasks ahead of all that is pending, to be done in the order given.
func (f *Formatter) push(tasks ...task) {
	for _, t := range slices.Backward(tasks) {
		f.todo = append(f.todo, t)
	}
}

func (f *Formatter) pushRun(t task, count int) {
	if count > 0 {
		t.repeat = int32(min(count-1, 1<<30))
		f.push(t)
	}
}

func send(b byte) task { return task{phase: phaseSend, b: b} }

var (
	space   = task{phase: phaseSend, b: ' ', cells: 1}
	padding = task{phase: phaseWrite, b: nul}
)

// doTask advances the next task, and returns how much of dst it filled. Dst is not empty.
func (f *Formatter) doTask(dst []byte) int {
	t := f.todo[len(f.todo)-1]
	if (t.phase == phaseSend || t.phase == phaseSequence) && !f.clearToSend(t) {
		return 0
	}
	if t.phase == phaseWrite || t.phase == phaseSend && t.b == ' ' {
		return f.writeRun(dst, t)
	}
	if t.repeat > 0 && f.discardsLinefeeds(t) {
		f.discardLinefeeds(t)
		return 0
	}
	f.pop(1)
	switch t.phase {
	case phaseLayout:
		f.layout(t.b)
	case phasePrint:
		f.print(t)
	case phaseSettleCR:
		f.settleCR()
	default:
		return f.send(dst, t)
	}
	return 0
}

func (f *Formatter) writeRun(dst []byte, t task) int {
	run := dst[:min(len(dst), int(t.repeat)+1)]
	for i := range run {
		run[i] = t.b
	}
	f.pop(len(run))
	f.work += uint64(len(run)) / bytesPerWork
	f.head.advance(len(run)*int(t.cells), &f.rules)
	if t.phase == phaseSend {
		f.line = lineEnd{}
	}
	return len(run)
}

func (f *Formatter) pop(count int) {
	last := len(f.todo) - 1
	if f.todo[last].repeat -= int32(count); f.todo[last].repeat < 0 {
		f.todo = f.todo[:last]
	}
}
