package format

import "slices"

// A step is how far through the formatter a byte has come.
type step uint8

const (
	stepLayout   step = iota // repaired, and not yet laid out
	stepPrint                // starts a printing character, which may need a fold first
	stepSend                 // laid out; its disposition and its effect on the head are left
	stepSequence             // part of an escape sequence: only waiting applies
	stepWrite                // final
	stepSettleCR             // no byte: the stream ends after a CR that may owe NULs
)

// A task is a byte, or a run of one byte, on its way through the steps.
type task struct {
	step   step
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

func send(b byte) task { return task{step: stepSend, b: b} }

var (
	space   = task{step: stepSend, b: ' ', cells: 1}
	padding = task{step: stepWrite, b: nul}
)

// doTask advances the next task, and returns how much of dst it filled. Dst is not empty.
func (f *Formatter) doTask(dst []byte) int {
	t := f.todo[len(f.todo)-1]
	if (t.step == stepSend || t.step == stepSequence) && !f.clearToSend(t) {
		return 0
	}
	if t.step == stepWrite || t.step == stepSend && t.b == ' ' {
		return f.writeRun(dst, t)
	}
	f.pop(1)
	switch t.step {
	case stepLayout:
		f.layout(t.b)
	case stepPrint:
		f.print(t)
	case stepSettleCR:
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
	f.head.column += len(run) * int(t.cells)
	if t.step == stepSend {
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
