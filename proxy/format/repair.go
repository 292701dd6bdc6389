package format

import "github.com/naoproxy/naoproxy/policy"

// A lastInput is the last byte into the repairs, where that can be the first half of a line end.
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
func (p *printer) repair(raw byte) {
	b := raw
	if p.output.StripHighBit {
		b &= del
	}
	if p.passesScreen() {
		p.watchScreen(b)
		p.push(task{phase: phaseWrite, b: raw})
		return
	}
	if p.output.Escapes == policy.StripEscapes && p.parser.feed(b).inSequence() {
		return
	}
	last := p.last
	p.last = otherInput
	switch {
	case b == cr:
		p.repairCR(last)
	case b == lf:
		p.repairLF(last)
	case b == nul && (last == afterSpentCR || last == afterCR && p.rules.repairCR):
	default:
		p.layout(b)
	}
}

func (p *printer) repairCR(last lastInput) {
	switch {
	case !p.rules.repairCR:
		p.last = afterCR
		p.layout(cr)
	case last == afterFixedLF:
		p.last = afterSpentCR
	case last == afterKeptLF:
		p.last = afterPairedCR
		p.layout(cr)
	default:
		p.last = afterCR
		p.pushNewline()
	}
}

func (p *printer) repairLF(last lastInput) {
	switch {
	case last == afterCR:
		p.sawCRLF = true
		if !p.rules.repairCR {
			p.layout(lf)
		}
	case p.rules.repairLF && !p.linefeedIsMotion() && last != afterPairedCR:
		p.last = afterFixedLF
		p.pushNewline()
	default:
		p.last = afterKeptLF
		p.layout(lf)
	}
}

func (p *printer) pushNewline() {
	p.push(task{phase: phaseLayout, b: cr}, task{phase: phaseLayout, b: lf})
}

// linefeedIsMotion reports whether a bare LF means "down": the host is drawing, and has another way to end a line.
func (p *printer) linefeedIsMotion() bool {
	return p.sawCRLF && p.head.drawing.addressed > 0 && p.output.LineEnd == policy.KeepLineEnds
}
