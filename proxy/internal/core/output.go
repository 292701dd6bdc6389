package core

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/printer"
)

const (
	// Reading goes on behind held output, to find a Synch or a key, until this much is held.
	maxBacklog = 256 << 10
	// After the receiver interrupts, a Synch is likely, but it is behind all that the sender's socket holds.
	maxBacklogAfterInterrupt = 4 << 20
	maxReplies               = 16 << 10
)

// An output queues one direction's pieces, and then formats, paces and encodes them. The proxy's own
// replies go ahead of the queue.
type output struct {
	state        *sessionState
	queue        queue
	replies      []byte
	formatter    *engine.Pipeline             // nil if the policy formats nothing here
	senderValues *[codec.NAOCount]codec.Value // as of the data being formatted; nil if never any
	pacer        *pacer                       // nil without a rate
	discarder    *discarder                   // nil without discard_on
	hold         *holdTimer                   // nil until something is first held
	sizeDue      time.Duration                // until when data waits for the client's window size; zero if it does not
	ownWork      uint64                       // all of the stream's but the formatter's

	direction   policy.Direction
	hint        nvt.Hint            // as of the data being formatted
	needsStep   bool                // the other stream has changed what a Step of this one would do
	midCommand  bool                // the receiver is inside a command, so the proxy cannot speak
	closed      bool                // nothing more goes to the receiver
	interrupted bool                // the receiver sent an interrupt while output was held
	keysStuck   bool                // see [Stream.SetTypedAhead]
	stopped     bool                // by Ctrl-S
	toldColumns uint16              // the width that the host was told under window: limit; zero if none
	drawing     counters.Suspension // what the sender was last reported to draw
}

func newOutput(state *sessionState, d policy.Direction) output {
	rules := &state.policy.Outputs[d]
	o := output{state: state, direction: d, pacer: newPacer(rules.Rate)}
	if state.hasFormatter[d] {
		o.formatter = engine.New(rules)
		o.formatter.SetDirection(d)
	}
	if rules.DiscardOn != "" {
		o.discarder = &discarder{}
	}
	return o
}

func (o *output) rules() *policy.Output { return &o.state.policy.Outputs[o.direction] }

func (o *output) charge(work int) { o.ownWork += uint64(work) }

// work returns all that the stream has done.
func (o *output) work() uint64 {
	if o.formatter == nil {
		return o.ownWork
	}
	return o.ownWork + o.formatter.Work
}

func (o *output) isPaced() bool { return o.pacer != nil }

func (o *output) isFull() bool {
	if o.interrupted {
		return o.queue.size >= maxBacklogAfterInterrupt
	}
	return o.queue.size >= maxBacklog
}

func (o *output) push(p piece) {
	switch {
	case o.closed:
	case p.kind == dataMark:
		o.dropHeld()
	case p.kind == longSilence && (o.formatter == nil || o.direction == policy.ToHost):
	case p.kind == streamEnd && o.discarder.overruns():
		o.endDiscard()
		o.queue.push(p)
	default:
		o.queue.push(p)
	}
}

// pushData queues the sender's data, unless discard_on is dropping it.
func (o *output) pushData(p piece) {
	if len(p.bytes) > 0 && (o.discarder == nil || o.discarder.note(p.kind, p.bytes)) {
		o.push(p)
	}
}

// pushText queues text of the proxy's own, which is formatted as the sender's is.
func (o *output) pushText(data []byte) {
	kind := opaque
	if o.state.formats(o.direction) {
		kind = o.state.textKind(o.direction)
	}
	o.queue.own()
	if len(data) > 0 {
		o.push(piece{kind: kind, bytes: bytes.Clone(data), owned: true})
	}
}

// pushLastLine first ends any sequence that the receiver is inside, which would swallow the line.
func (o *output) pushLastLine(line string) {
	if line != "" && o.state.formats(o.direction) && o.formatter.InSequence() {
		o.pushText([]byte{ascii.CAN})
	}
	o.pushText([]byte(line))
}

// reply queues Telnet of the proxy's own, which goes ahead of held data. It fails if the receiver is gone.
func (o *output) reply(wire []byte) (ok bool) {
	if !o.closed {
		o.replies = append(o.replies, wire...)
		o.needsStep = true
	}
	return !o.closed
}

// replyWithKeys is reply for data, which is not formatted.
func (o *output) replyWithKeys(keys []byte) {
	if !o.state.binary(o.direction) {
		keys = nvt.FrameKeys(keys)
	}
	if o.state.shared && o.direction == policy.ToHost {
		o.reply(codec.AppendSub(nil, nvt.Answers, keys))
	} else {
		o.reply(codec.AppendData(nil, keys))
	}
}

func (o *output) hasTooManyReplies() bool { return len(o.replies) >= maxReplies }

func (o *output) close() {
	o.replies = nil
	o.closed = true
}

// abandon is for a receiver that is gone.
func (o *output) abandon() {
	o.ownWork = o.work()
	o.queue = queue{}
	o.formatter = nil
	o.discarder = nil
	o.state.hasFormatter[o.direction] = false
	o.close()
}

// dropAll leaves only commands, and makes sure that what is queued next neither waits nor is discarded.
func (o *output) dropAll() {
	o.discarder = nil
	o.dropHeld()
	o.endWaiting()
}

// forget drops all data that is held, and ends every delay that earlier data has caused.
func (o *output) forget() (heldData bool) {
	before := o.queue.bytes()
	o.charge(o.queue.dropData())
	heldData = o.queue.bytes() < before
	if f := o.formatter; f != nil {
		_, holdsLine := f.HoldsLine()
		heldData = heldData || holdsLine || f.Pending()
		f.Forget()
	}
	o.pacer = newPacer(o.rules().Rate)
	return heldData
}

func (o *output) startTunnel() {
	o.replies = nil
	o.endWaiting()
}

// setWindow gives the printer the window from NAWS, and the renderer the one that it is to draw in.
func (o *output) setWindow(negotiated, rendered nvt.Window) {
	if f := o.formatter; f != nil {
		f.Printer.SetWindow(negotiated.Columns, negotiated.Lines)
		f.RenderIn(rendered.Columns, rendered.Lines)
	}
}

var noValues [codec.NAOCount]codec.Value

// reassign tells the formatter who handles what now.
func (o *output) reassign() {
	if o.formatter == nil {
		return
	}
	outcomes, meansLF := o.state.negotiator.Work(o.direction, cmp.Or(o.senderValues, &noValues))
	if width := &outcomes[codec.NAOL.NAOIndex()]; o.toldColumns > 0 && width.Value.Kind == codec.Size {
		width.Value.N = min(width.Value.N, o.toldColumns)
	}
	o.formatter.AssignNegotiated(&outcomes, meansLF || o.hint&nvt.MeansLF != 0)
	o.needsStep = true
}

// keyGap says that the client has paused between keys, so an ESC that came last was a key by itself.
func (o *output) keyGap() {
	if f := o.formatter; f != nil && o.direction == policy.ToHost && o.isEmpty() && !f.Pending() {
		f.KeyGap()
	}
}

var drawingReasons = map[string]counters.Suspension{
	printer.VT52: counters.VT52, printer.PrintThrough: counters.PrintJob,
	printer.AlternateScreen: counters.AlternateScreen,
}

// endStep tells the observer what the formatter has done in a step.
func (o *output) endStep() {
	o.needsStep = false
	if o.formatter == nil {
		return
	}
	why := o.formatter.WhySuspended()
	if reason := drawingReasons[why]; reason != o.drawing {
		o.drawing = reason
		if reason != counters.NotSuspended {
			o.state.reportSuspension(o.direction, reason, why)
		}
	}
	for _, warning := range o.formatter.TakeWarnings() {
		o.state.observer.Warn(fmt.Sprintf("%s: %s", o.direction, warning))
	}
	for key, times := range o.formatter.TakeChanges() {
		if times > 0 {
			o.state.observer.Changed(o.direction, counters.Key(key), times)
		}
	}
}
