// Package printer repairs line ends, lays out text and applies the NAO dispositions, while tracking the print head.
// Each byte goes through "phases": repair, layout and sending. The package knows nothing of the stages before it.
package printer

import (
	"math"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/folding"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A Printer is not a stage: it can stop to wait for a key or a time, and it writes no more than dst has room for.
type Printer struct {
	output *policy.Output
	rules  rules
	head   head
	gate
	ahead *ahead // nil unless the policy needs it
	todo  []task // a stack: the last is done first

	Work, WorkLimit uint64
	Changes         counters.Changes // the other stages count here too

	cluster folding.Cluster // the last that was laid out; it is followed only while there is a fold
	indent  indentation
	typing
	parser    ecma48.Parser
	char      partialChar
	line      lineEnd
	ends      ends
	last      lastInput
	sawCRLF   bool // the sender has ended a line with CR LF
	Binary    bool // the output is not NVT text, so no NUL is added after a CR
	Reference bool // take every byte through the phases; tests compare the fast paths with this
}

// New returns a printer that does nothing until [Printer.Assign].
func New(output *policy.Output) Printer {
	return Printer{output: output, ahead: newAhead(output), head: head{position: home}, WorkLimit: math.MaxUint64}
}

// SetWindow stores the size of the receiver's screen, which applies from the next [Printer.Assign].
func (p *Printer) SetWindow(columns, lines uint16) { p.ends.columns, p.ends.lines = columns, lines }

// SetDirection says whether sequences are keys.
func (p *Printer) SetDirection(d policy.Direction) {
	p.ends.keyboard = d == policy.ToHost
	p.rules.keyboard = p.ends.keyboard
}

// Policy returns what the printer was made with.
func (p *Printer) Policy() *policy.Output { return p.output }

// KeepBare turns the repair of bare LFs and of bare CRs off, from the next [Printer.Assign].
func (p *Printer) KeepBare(lf, cr bool) { p.ends.meansLF, p.ends.meansCR = lf, cr }

// Assign sets who handles what.
func (p *Printer) Assign(outcomes *policy.Outcomes) {
	margin := p.rules.margin
	p.rules = newRules(outcomes, p.output, p.ends)
	p.head.feedLines(0, &p.rules)
	if p.rules.margin != margin && p.head.column > 1 {
		p.head.unsure = true // some terminals lay out their lines again
	}
	p.pauseAfter = int32(p.rules.pauseAfter)
	p.waiting = p.waiting && p.rules.waits()
}

// Format writes pending output, and then src.
func (p *Printer) Format(dst, src []byte) (nDst, nSrc int) {
	p.held = false
	if len(src) > 0 {
		p.lastInput = p.now
		p.hearOutput(src[0])
	}
	for nDst < len(dst) && !p.held && p.Work < p.WorkLimit {
		p.Work++
		switch {
		case p.prompt != nil && p.owesPrompt():
			nDst += p.writePrompt(dst[nDst:], p.output)
		case len(p.todo) > 0:
			nDst += p.doTask(dst[nDst:])
		case nSrc == len(src) && !p.ahead.isPending():
			return nDst, nSrc
		case p.ahead != nil:
			wrote, used := p.formatAhead(dst[nDst:], src[nSrc:])
			nDst += wrote
			nSrc += used
		default:
			wrote, used := p.step(dst[nDst:], src[nSrc:])
			nDst += wrote
			nSrc += used
		}
	}
	return nDst, nSrc
}

// step formats as much as a fast path can, or else one byte, and returns how much it wrote and used.
func (p *Printer) step(dst, src []byte) (nDst, nSrc int) {
	nDst, nSrc = p.fast(dst, src)
	if nSrc == 0 {
		p.repair(src[0])
		nSrc = 1
	}
	p.Work += uint64(max(nDst, nSrc)) / scan.BytesPerWork
	return nDst, nSrc
}

// Pending reports whether there is output without more input.
func (p *Printer) Pending() bool {
	return len(p.todo) > 0 || p.ahead.isPending() || p.prompt != nil && p.owesPrompt()
}

// Buffered returns about how much that is.
func (p *Printer) Buffered() int { return len(p.todo) + p.ahead.size() }

// End makes pending what is still owed.
func (p *Printer) End() {
	if p.ahead != nil {
		p.ahead.ending = true
	} else {
		p.finish()
	}
}

func (p *Printer) finish() {
	p.push(task{phase: phaseSettleCR})
	p.abandonChar()
}

// Skip says that data has gone around the printer.
func (p *Printer) Skip(carriageReturned bool) {
	p.line, p.char, p.parser, p.last = lineEnd{}, partialChar{}, ecma48.Parser{}, otherInput
	p.open()
	p.ahead.forget()
	if carriageReturned {
		p.head.column = 1
		p.head.terminal.EndPrinting()
	}
}

// Restart forgets all evidence that the sender is drawing a screen.
func (p *Printer) Restart() {
	p.head = head{position: p.head.position}
	p.parser = ecma48.Parser{}
	p.sawCRLF = false
	p.typing = typing{echoed: p.echoed}
	p.ahead.forget()
}

// Terminal returns the receiver's state, as of the data that has been formatted.
func (p *Printer) Terminal() ecma48.Terminal { return p.head.terminal }

// EndPrinting says that the terminal should no longer be assumed to pass data to its printer.
func (p *Printer) EndPrinting() { p.head.terminal.EndPrinting() }

// tracks reports whether it follows escape sequences.
func (p *Printer) tracks() bool { return p.output.Escapes == policy.TrackEscapes }

// The results of [Printer.WhySuspended].
const (
	AlternateScreen = "alternate screen"
	VT52            = "VT52 codes"
	PrintThrough    = "print job through the terminal"
)

// WhySuspended says why formatting is suspended because of what the sender is drawing, or returns "".
func (p *Printer) WhySuspended() string {
	switch {
	case p.head.terminal.Printing():
		return PrintThrough
	case p.head.terminal.OnAlternateScreen():
		return AlternateScreen
	case p.head.drawing.vt52 > 0:
		return VT52
	}
	return ""
}
