package core

import (
	"bytes"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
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

// emit writes replies and queued pieces until none is left or output is held. It reports false if the step must end,
// either because the output so far must be written first or because the step's work limit is reached.
func (o *output) emit(w *writer) bool {
	w.blocked = false
	w.deadline = 0
	if o.sizeDue == fromFirstStep {
		o.sizeDue = w.now + maxSizeWait
	}
	if o.formatter != nil {
		o.formatter.SetTime(w.now)
	}
	if o.pacesForConsole() {
		o.queue.own() // which joins the pieces that a report may have come in
	}
	for !w.urgent {
		if len(o.replies) > 0 && !o.midCommand {
			w.out = append(w.out, o.replies...)
			o.replies = nil
		}
		p := o.queue.front()
		pending := o.formatter != nil && o.formatter.Pending()
		switch {
		case w.blocked:
			return true
		case p == nil && !pending:
			o.pacer.rest()
			o.interrupted = false
			if o.discarder != nil {
				o.discarder.holdsFile = false
			}
			return len(w.out) <= w.limit
		case w.room() <= 0 || o.work() >= w.workLimit:
			return false
		case pending:
			o.format(w, nil, o.allowance(w), true)
		case !o.emitPiece(w, p):
			return false
		}
	}
	return false
}

// emitPiece works on the front piece, and reports false if there is no room for it.
func (o *output) emitPiece(w *writer, p *piece) bool {
	f, used, before := o.formatter, len(p.bytes), len(w.out)
	o.ownWork += eventWork
	switch {
	case p.kind == senderValue:
		o.applySenderValue(p.option, *p.value)
	case p.kind == consoleHint:
		if p.hint&nvt.Restart != 0 && f != nil && o.releaseBefore(p) {
			return true
		}
		o.applyHint(p.hint)
	case p.kind == longSilence:
		f.EndPrinting()
	case p.kind.isText():
		f.Binary = p.kind == binaryText
		data, allowed := o.nextData(w, p)
		used = o.format(w, data, allowed, p.mayHoldIAC() || f.Writes255)
	case p.kind == streamEnd:
		if f != nil && !o.midCommand && !o.state.tunnelled {
			f.End()
		}
	case f != nil && o.releaseBefore(p):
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
		data, allowed := o.nextData(w, p)
		used = min(len(data), allowed)
		w.out = codec.AppendData(w.out, p.bytes[:used])
		o.pacer.spend(used)
		o.ownWork += uint64(used) / bytesPerWork
	case before == 0 && o.state.tunnelled:
		w.out = slices.Clip(p.bytes)
	case before > 0 && used > w.room():
		return false
	default:
		w.out = append(w.out, p.bytes...)
		o.midCommand = p.kind == openCommand
	}
	w.urgent = p.urgent && used == len(p.bytes) && len(w.out) > before
	o.queue.consume(used)
	return true
}

// allowance returns how many data bytes may go out now. If none, output is held.
func (o *output) allowance(w *writer) int {
	if o.stopped || w.now < o.sizeDue {
		o.pacer.rest()
		if w.blocked = true; !o.stopped {
			w.deadline = o.sizeDue
		}
		return 0
	}
	allowed := min(w.room(), o.pacer.allowance(w.now))
	if allowed == 0 {
		w.blocked, w.deadline = true, o.pacer.wait(w.now)
	}
	return allowed
}

func (o *output) pacesForConsole() bool {
	return o.isPaced() && o.state.shared && o.direction == policy.ToHost
}

// nextData returns the data to work on, and how many bytes may go out now. A terminal's report is never
// split by pacing on its way to a shared console, which would take the parts for typing.
func (o *output) nextData(w *writer, p *piece) (data []byte, allowed int) {
	const mostAtOnce = 512
	data, allowed = p.bytes[:min(len(p.bytes), maxPiece)], o.allowance(w)
	if allowed > 0 && o.pacesForConsole() {
		if size := ecma48.ReportSize(data[:min(len(data), mostAtOnce)], true); size > 0 {
			return data[:size], w.room()
		}
	}
	return data, allowed
}

func (o *output) format(w *writer, src []byte, allowed int, mayHoldIAC bool) (used int) {
	start := len(w.out)
	if allowed == 0 {
		return 0
	}
	o.formatter.WorkLimit = w.workLimit - min(w.workLimit, o.ownWork)
	wrote, used := o.formatter.Format(w.out[start:start+allowed], src)
	w.out = w.out[:start+wrote]
	if mayHoldIAC {
		w.out = doubleIAC(w.out, start)
	}
	o.pacer.spend(wrote)
	if o.formatter.Held() {
		w.blocked, w.deadline = true, o.formatter.DelayedUntil()
		o.pacer.rest()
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

func (o *output) applySenderValue(option codec.Option, value codec.Value) {
	if o.senderValues == nil {
		o.senderValues = new([codec.NAOCount]codec.Value)
	}
	o.senderValues[option.NAOIndex()] = value
	o.reassign()
}

func (o *output) applyHint(hint nvt.Hint) {
	o.hint = hint
	if f := o.formatter; f != nil {
		f.SuspendWaiting(hint&nvt.InHistory != 0)
		if hint&nvt.Restart != 0 {
			f.Restart()
		}
	}
	o.reassign()
}

// releaseBefore makes the formatter release what it holds, ahead of a piece that bypasses it. It reports whether that
// has produced output, which must be written first.
func (o *output) releaseBefore(p *piece) bool {
	f := o.formatter
	switch {
	case f.HoldsPart():
		f.ReleasePart()
	case p.released:
		return false
	case p.kind.isData() || p.kind == consoleHint || o.state.tunnelled:
		p.released = true
		f.ReleaseLine(stage.Forced)
	case !o.midCommand:
		p.released = true
		f.ReleaseLine(stage.Command)
	}
	return f.Pending()
}
