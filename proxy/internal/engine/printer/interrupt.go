package printer

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
)

// Discard drops pending output, except padding that is due, and ends a wait or pause.
func (p *Printer) Discard() {
	if p.Pending() {
		p.ahead.forget()
	}
	if len(p.todo) > 0 {
		p.todo = slices.DeleteFunc(p.todo, func(t task) bool {
			return t.phase != phaseWrite && t.phase != phaseSettleCR
		})
		p.last = otherInput
		if p.line.afterCR {
			p.last = afterCR
		}
	}
	if p.needsKey() {
		p.open()
	}
}

// Interrupt is [Printer.Discard], and returns the text that then takes the receiver to a new line.
func (p *Printer) Interrupt() (text []byte) {
	p.Discard()
	if p.InSequence() {
		text = append(text, ascii.CAN)
	} else {
		p.parser.Cancel()
	}
	p.char = (partialChar{})
	p.ahead.forget()
	if p.head.column > 1 || p.line.afterCR {
		text = append(text, ascii.CR, ascii.LF)
	}
	return text
}

// Forget drops all that is pending or owed, and ends any delay.
func (p *Printer) Forget() {
	p.todo = nil
	p.until = 0
	p.Skip(false)
}

// WantsKeys reports whether [Printer.Key] can have any effect.
func (p *Printer) WantsKeys() bool { return p.pauseAfter > 0 || p.rules.waits() }

// Key handles a key from the receiver, and reports whether it ended a pause.
func (p *Printer) Key() (swallow bool) {
	swallow = (p.held || p.prompt != nil && p.prompt.shown) && p.Pausing()
	if swallow {
		p.count(codec.NAOP)
	}
	p.open()
	return swallow
}
