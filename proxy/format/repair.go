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
func (f *Formatter) repair(raw byte) {
	b := raw
	if f.output.StripHighBit {
		b &= del
	}
	if f.passesScreen() {
		f.watchScreen(b)
		f.push(task{phase: phaseWrite, b: raw})
		return
	}
	if f.output.Escapes == policy.StripEscapes && f.parser.feed(b).inSequence() {
		return
	}
	last := f.last
	f.last = otherInput
	switch {
	case b == cr:
		f.repairCR(last)
	case b == lf:
		f.repairLF(last)
	case b == nul && (last == afterSpentCR || last == afterCR && f.output.RepairCR):
	default:
		f.layout(b)
	}
}

func (f *Formatter) repairCR(last lastInput) {
	switch {
	case !f.output.RepairCR:
		f.last = afterCR
		f.layout(cr)
	case last == afterFixedLF:
		f.last = afterSpentCR
	case last == afterKeptLF:
		f.last = afterPairedCR
		f.layout(cr)
	default:
		f.last = afterCR
		f.pushNewline()
	}
}

func (f *Formatter) repairLF(last lastInput) {
	switch {
	case last == afterCR:
		f.sawCRLF = true
		if !f.output.RepairCR {
			f.layout(lf)
		}
	case f.output.RepairLF && !f.linefeedIsMotion() && last != afterPairedCR:
		f.last = afterFixedLF
		f.pushNewline()
	default:
		f.last = afterKeptLF
		f.layout(lf)
	}
}

func (f *Formatter) pushNewline() {
	f.push(task{phase: phaseLayout, b: cr}, task{phase: phaseLayout, b: lf})
}

// linefeedIsMotion reports whether a bare LF means "down": the host is drawing, and has another way to end a line.
func (f *Formatter) linefeedIsMotion() bool { return f.sawCRLF && f.head.drawing.addressed > 0 }
