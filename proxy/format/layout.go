package format

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// layout is the second phase: tabs, form feeds and folds.
func (f *Formatter) layout(b byte) {
	if f.char.length > 0 {
		f.continueChar(b)
		return
	}
	if f.output.Escapes == policy.TrackEscapes && f.layoutSequence(b) {
		return
	}
	switch {
	case b == ht || b == vt || b == ff:
		f.layoutMotion(b)
	case b < ' ' || b == del:
		f.push(send(b))
	case b >= utf8.RuneSelf && !f.output.EightBit && startsChar(b):
		f.continueChar(b)
	default:
		f.print(task{b: b, cells: 1})
	}
}

// layoutSequence reports whether b belongs to an escape sequence, and if so sends it untouched.
func (f *Formatter) layoutSequence(b byte) bool {
	switch f.parser.feed(b) {
	case outside:
		return false
	case final:
		f.head.obey(&f.parser, b, &f.rules)
	case embedded:
		if b == cr || b == lf {
			return false
		}
		f.head.follow(b, &f.rules)
	case inside:
	}
	f.push(task{phase: phaseSequence, b: b})
	return true
}

func (f *Formatter) layoutMotion(b byte) {
	switch f.rules.action(b).kind {
	case codec.Discard:
	case codec.Space:
		f.print(space)
	case codec.Newline:
		f.push(send(cr), send(lf))
	case codec.Simulate:
		switch b {
		case ht:
			if f.head.onlyTerminalKnowsTab(&f.rules) {
				f.passTab()
				return
			}
			f.simulateTab()
		case vt:
			f.pushRun(send(lf), f.head.tabLines(&f.rules))
		default:
			f.pushRun(send(lf), f.rules.page-f.head.line+1)
		}
	default:
		f.push(send(b))
		return
	}
	f.count(controlOptions[b-ht])
}

// passTab sends a tab that should have been simulated. It may end at a margin that is not known.
func (f *Formatter) passTab() {
	f.head.unsure = true
	f.push(send(ht))
}

// simulateTab sends spaces, or a cursor-forward where those could blank out text.
func (f *Formatter) simulateTab() {
	columns := f.head.tabColumns(&f.rules)
	if columns == 0 || !f.head.drawing.mayCrossText(f.head.column) {
		f.pushRun(space, columns)
		return
	}
	var digits [16]byte
	sequence := append(strconv.AppendInt(append(digits[:0], esc, '['), int64(columns), 10), 'C')
	for _, b := range slices.Backward(sequence) {
		f.push(task{phase: phaseSequence, b: b})
	}
	f.head.column += columns
}

// print sends the first byte of a printing character, on a new line if it would not fit.
func (f *Formatter) print(t task) {
	t.phase = phaseSend
	f.push(t)
	f.foldUnlessRoom(int(t.cells))
}

func (f *Formatter) foldUnlessRoom(cells int) {
	if f.lacksRoom(cells) {
		f.push(send(cr), send(lf))
		f.count(codec.NAOL)
	}
}

// lacksRoom is never true in column 1, where a new line would not help.
func (f *Formatter) lacksRoom(cells int) bool {
	return f.rules.foldAt > 0 && cells > 0 && f.head.column > 1 && f.head.column+cells-1 > f.rules.foldAt
}

// passesScreen reports whether the sender is drawing a screen that must pass unchanged.
func (f *Formatter) passesScreen() bool { return f.head.alternate || f.head.drawing.vt52 > 0 }

// watchScreen follows data that passes unchanged, to see where it leaves the head.
func (f *Formatter) watchScreen(b byte) {
	switch place := f.parser.feed(b); {
	case place == final:
		f.head.obey(&f.parser, b, &f.rules)
	case place == inside:
	case b < ' ':
		f.head.follow(b, &f.rules)
	case b < del || f.output.EightBit || startsChar(b):
		f.head.advance(1, &f.rules)
	}
}
