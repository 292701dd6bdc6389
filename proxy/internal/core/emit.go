package core

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

// A writer collects the output of one Step.
type writer struct {
	out       []byte
	limit     int
	now       time.Duration
	deadline  time.Duration
	blocked   bool // the next output must wait for a time or a key
	workLimit uint64
	urgent    bool
}

func (w *writer) room() int { return min(w.limit, cap(w.out)) - len(w.out) }

// emit writes replies and queued pieces until none is left or output is held.
// It reports false if the step is over: what it has must be written first, or it has done its share of work.
func (st *Stream) emit(w *writer) bool {
	w.blocked = false
	w.deadline = 0
	for !w.urgent {
		if len(st.replies) > 0 && !st.midCommand {
			w.out = append(w.out, st.takeReplies()...)
		}
		p := st.queue.front()
		pending := st.formatter != nil && st.formatter.Pending()
		switch {
		case w.blocked:
			return true
		case p == nil && !pending:
			st.pacer.rest()
			st.interrupted = false
			if st.discarder != nil {
				st.discarder.holdsFile = false
			}
			return len(w.out) <= w.limit
		case w.room() <= 0 || st.work() >= w.workLimit:
			return false
		case pending:
			st.format(w, nil, true)
		case !st.emitPiece(w, p):
			return false
		}
	}
	return false
}

// emitPiece works on the front piece, and reports false if there is no room for it.
func (st *Stream) emitPiece(w *writer, p *piece) bool {
	f, used, before := st.formatter, len(p.bytes), len(w.out)
	st.ownWork += eventWork
	switch {
	case p.kind == senderValue:
		st.applySenderValue(p.option, *p.value)
	case p.kind == consoleHint:
		if p.hint&nvt.Restart != 0 && f != nil && st.releaseBefore(p) {
			return true
		}
		st.applyHint(p.hint)
	case p.kind.isText():
		f.Binary = p.kind == binaryText
		used = st.format(w, p.bytes[:min(used, maxPiece)], p.mayHoldIAC() || f.Writes255)
	case p.kind == streamEnd:
		if f != nil && !st.midCommand && !st.session.tunnelled {
			f.End()
		}
	case f != nil && st.releaseBefore(p):
		return true
	case p.kind == wireData && before > 0:
		return false
	case p.kind == wireData:
		if f != nil {
			f.Skip(false)
		}
		w.out = slices.Clip(p.bytes)
	case p.kind.isData():
		if f != nil {
			f.Skip(p.kind == fileData)
		}
		used = min(used, st.allowance(w))
		w.out = codec.AppendData(w.out, p.bytes[:used])
		st.pacer.spend(used)
		st.ownWork += uint64(used) / bytesPerWork
	case before == 0 && st.session.tunnelled:
		w.out = slices.Clip(p.bytes)
	case before > 0 && used > w.room():
		return false
	default:
		w.out = append(w.out, p.bytes...)
		st.midCommand = p.kind == openCommand
	}
	w.urgent = p.urgent && used == len(p.bytes) && len(w.out) > before
	st.queue.consume(used)
	return true
}

// allowance returns how many data bytes may go out now. If none, output is held.
func (st *Stream) allowance(w *writer) int {
	allowed := min(w.room(), st.pacer.allowance(w.now))
	if allowed == 0 {
		w.blocked, w.deadline = true, st.pacer.wait(w.now)
	}
	return allowed
}

func (st *Stream) format(w *writer, src []byte, mayHoldIAC bool) (used int) {
	start, allowed := len(w.out), st.allowance(w)
	if allowed == 0 {
		return 0
	}
	st.formatter.WorkLimit = w.workLimit - min(w.workLimit, st.ownWork)
	wrote, used := st.formatter.Format(w.out[start:start+allowed], src)
	w.out = w.out[:start+wrote]
	if mayHoldIAC {
		w.out = doubleIAC(w.out, start)
	}
	st.pacer.spend(wrote)
	if st.formatter.Held() {
		w.blocked, w.deadline = true, st.formatter.DelayedUntil()
		st.pacer.rest()
	}
	return used
}

// doubleIAC doubles each byte 255 of out from start on, in place.
func doubleIAC(out []byte, start int) []byte {
	extra := bytes.Count(out[start:], []byte{byte(codec.IAC)})
	last := len(out) - 1
	out = slices.Grow(out, extra)[:len(out)+extra]
	for ; extra > 0; last-- {
		out[last+extra] = out[last]
		if out[last] == byte(codec.IAC) {
			extra--
			out[last+extra] = out[last]
		}
	}
	return out
}

func (st *Stream) applySenderValue(option codec.Option, value codec.Value) {
	if st.senderValues == nil {
		st.senderValues = new([codec.NAOCount]codec.Value)
	}
	st.senderValues[option.NAOIndex()] = value
	st.reassign()
}

var noValues [codec.NAOCount]codec.Value

// reassign tells the formatter who handles what now.
func (st *Stream) reassign() {
	if st.formatter == nil {
		return
	}
	outcomes, meansLF := st.session.negotiator.Work(st.direction, cmp.Or(st.senderValues, &noValues))
	st.formatter.AssignNegotiated(&outcomes, meansLF || st.hint&nvt.MeansLF != 0)
	st.needsStep = true
}
