package format

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// layout is the second phase: tabs, form feeds and folds.
func (p *printer) layout(b byte) {
	if p.char.length > 0 {
		p.continueChar(b)
		return
	}
	if p.output.Escapes == policy.TrackEscapes && p.layoutSequence(b) {
		return
	}
	switch {
	case b == ht || b == vt || b == ff:
		p.layoutMotion(b)
	case b < ' ' || b == del:
		p.push(send(b))
	case b >= utf8.RuneSelf && !p.output.EightBit && startsChar(b):
		p.continueChar(b)
	default:
		p.print(task{b: b, cells: 1})
	}
}

// layoutSequence reports whether b belongs to an escape sequence, and if so sends it untouched.
func (p *printer) layoutSequence(b byte) bool {
	switch p.parser.feed(b) {
	case outside:
		return false
	case final:
		p.head.obey(&p.parser, b, &p.rules)
	case embedded:
		if b == cr || b == lf {
			return false
		}
		p.head.follow(b, &p.rules)
	case inside:
	}
	p.push(task{phase: phaseSequence, b: b})
	return true
}

func (p *printer) layoutMotion(b byte) {
	switch p.rules.action(b).kind {
	case codec.Discard:
	case codec.Space:
		p.print(space)
	case codec.Newline:
		p.push(send(cr), send(lf))
	case codec.Simulate:
		switch b {
		case ht:
			if p.head.onlyTerminalKnowsTab(&p.rules) {
				p.passTab()
				return
			}
			p.simulateTab()
		case vt:
			p.pushRun(send(lf), p.head.tabLines(&p.rules))
		default:
			p.pushRun(send(lf), p.rules.page-p.head.line+1)
		}
	default:
		p.push(send(b))
		return
	}
	p.count(controlOptions[b-ht])
}

// passTab sends a tab that should have been simulated. It may end at a margin that is not known.
func (p *printer) passTab() {
	p.head.unsure = true
	p.push(send(ht))
}

// simulateTab sends spaces, or a cursor-forward where those could blank out text.
func (p *printer) simulateTab() {
	columns := p.head.tabColumns(&p.rules)
	if columns == 0 || !p.head.drawing.mayCrossText(p.head.column) {
		p.pushRun(space, columns)
		return
	}
	var digits [16]byte
	sequence := append(strconv.AppendInt(append(digits[:0], esc, '['), int64(columns), 10), 'C')
	for _, b := range slices.Backward(sequence) {
		p.push(task{phase: phaseSequence, b: b})
	}
	p.head.column += columns
}

// print sends the first byte of a printing character, on a new line if it would not fit.
func (p *printer) print(t task) {
	t.phase = phaseSend
	p.push(t)
	p.foldUnlessRoom(int(t.cells))
}

func (p *printer) foldUnlessRoom(cells int) {
	if p.lacksRoom(cells) {
		p.push(send(cr), send(lf))
		p.count(codec.NAOL)
	}
}

// lacksRoom is never true in column 1, where a new line would not help.
func (p *printer) lacksRoom(cells int) bool {
	return p.rules.foldAt > 0 && cells > 0 && p.head.column > 1 && p.head.column+cells-1 > p.rules.foldAt
}

// passesScreen reports whether the sender is drawing a screen that must pass unchanged.
func (p *printer) passesScreen() bool { return p.head.alternate || p.head.drawing.vt52 > 0 }

// watchScreen follows data that passes unchanged, to see where it leaves the head.
func (p *printer) watchScreen(b byte) {
	switch place := p.parser.feed(b); {
	case place == final:
		p.head.obey(&p.parser, b, &p.rules)
	case place == inside:
	case b < ' ':
		p.head.follow(b, &p.rules)
	case b != del && (p.output.EightBit || utf8.RuneStart(b)):
		p.head.advance(1, &p.rules)
	}
}
