package printer

import (
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// A lastInput records the previous input byte, if it could be the first half of a line end.
type lastInput uint8

const (
	otherInput    lastInput = iota
	afterCR                 // that went on, by itself or as CR LF
	afterKeptLF             // with no CR before it
	afterFixedLF            // the same, but it became CR LF
	afterPairedCR           // that came second in LF CR, and went on by itself
	afterSpentCR            // the same, but it was dropped
)

// repair is the first phase: parity, stripped escapes and bare line ends.
func (p *Printer) repair(raw byte) {
	b := p.withoutParity(raw)
	if p.passesScreen() {
		p.watchScreen(b)
		p.push(task{phase: phaseWrite, b: raw})
		return
	}
	if b != raw {
		p.Changes[counters.HighBit]++
	}
	if p.output.Escapes == policy.StripEscapes && p.strips(b) {
		if b == ascii.ESC {
			p.Changes[counters.Escapes]++
		}
		return
	}
	last := p.last
	p.last = otherInput
	if last == afterCR && b != ascii.LF && p.rules.repairCR {
		p.countLineEnds(policy.EndWithCR, 1)
	}
	switch {
	case b == ascii.CR:
		p.repairCR(last)
	case b == ascii.LF:
		p.repairLF(last)
	case b == ascii.NUL && (last == afterSpentCR || last == afterCR && p.rules.repairCR):
	default:
		p.layout(task{b: b})
	}
}

func (p *Printer) withoutParity(b byte) byte {
	if p.output.StripHighBit {
		return b & ascii.DEL
	}
	return b
}

// strips reports whether a byte is removed as part of an escape sequence. It is also true if the byte is queued again,
// behind the text of a control string that proved to be ordinary text.
func (p *Printer) strips(b byte) bool {
	if !p.parser.Idle() {
		if again := p.ahead.cut.Watch(&p.parser, b); again != nil {
			again = append(again, b)
			p.ahead.restored = again
			return true
		}
	}
	return p.parser.Feed(b).InSequence()
}

func (p *Printer) repairCR(last lastInput) {
	switch {
	case !p.rules.repairCR:
		p.last = afterCR
		p.layout(task{b: ascii.CR})
	case last == afterFixedLF:
		p.last = afterSpentCR
	case last == afterKeptLF:
		p.last = afterPairedCR
		p.layout(task{b: ascii.CR})
	default:
		p.last = afterCR
		p.pushNewline(ascii.CR)
	}
}

func (p *Printer) repairLF(last lastInput) {
	switch {
	case last == afterCR:
		p.sawCRLF = true
		p.countLineEnds(policy.EndWithCRLF, 1)
		if !p.rules.repairCR {
			p.layout(task{b: ascii.LF})
		}
	case p.rules.repairLF && !p.linefeedIsMotion() && last != afterPairedCR:
		p.last = afterFixedLF
		p.countLineEnds(policy.EndWithLF, 1)
		p.pushNewline(ascii.LF)
	default:
		p.last = afterKeptLF
		p.layout(task{b: ascii.LF})
	}
}

// pushNewline completes the half that the sender has sent.
func (p *Printer) pushNewline(sent byte) {
	p.push(task{phase: phaseLayout, b: ascii.CR, added: sent != ascii.CR}, task{
		phase: phaseLayout, b: ascii.LF, added: sent != ascii.LF,
	})
}

// linefeedIsMotion reports whether a bare LF means "down": the host is drawing, and has another way to end a line.
func (p *Printer) linefeedIsMotion() bool {
	return p.sawCRLF && p.head.drawing.addressed > 0 && p.output.LineEnd == policy.KeepLineEnds
}
