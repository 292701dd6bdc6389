package format

import "github.com/naoproxy/naoproxy/policy"

// repair is step 1: parity, stripped escapes and bare line ends.
func (f *Formatter) repair(raw byte) {
	b := raw
	if f.output.StripHighBit {
		b &= del
	}
	if f.head.alternate {
		f.watchAlternateScreen(b)
		f.push(task{phase: phaseWrite, b: raw})
		return
	}
	if f.output.Escapes == policy.StripEscapes && f.parser.feed(b).inSequence() {
		return
	}
	afterCR := f.inputAfterCR
	f.inputAfterCR = b == cr
	switch {
	case f.output.RepairCR && afterCR && (b == lf || b == nul):
	case f.output.RepairCR && b == cr, f.output.RepairLF && b == lf && !afterCR:
		f.push(task{phase: phaseLayout, b: cr}, task{phase: phaseLayout, b: lf})
	default:
		f.layout(b)
	}
}
