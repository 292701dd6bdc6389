package printer

import (
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// layout is the second phase: tabs, form feeds and folds.
func (p *Printer) layout(t task) {
	b := t.b
	if p.char.length > 0 && t.added { // which is no part of a character
		p.push(t)
		p.abandonChar()
		return
	}
	if p.char.length > 0 {
		p.continueChar(b)
		return
	}
	startsChar := b >= utf8.RuneSelf && !p.output.EightBit && scan.StartsChar(b)
	if !startsChar && p.rules.foldAt > 0 {
		p.cluster.Restart()
	}
	if p.tracks() && p.layoutSequence(b) {
		return
	}
	if p.output.FoldIndent == policy.AutoIndent {
		p.measureIndent(b)
	}
	if b == ascii.LF {
		p.hearLF()
	}
	switch {
	case b == ascii.HT || b == ascii.VT || b == ascii.FF:
		p.layoutMotion(b)
	case b < ' ' || b == ascii.DEL:
		p.push(task{phase: phaseSend, b: b, added: t.added})
	case startsChar:
		p.continueChar(b)
	default:
		p.print(task{b: b, cells: 1})
	}
}

// layoutSequence reports whether b belongs to an escape sequence, and if so sends it untouched.
func (p *Printer) layoutSequence(b byte) bool {
	switch p.parser.Feed(b) {
	case ecma48.Outside:
		return false
	case ecma48.Final:
		p.obeySequence()
	case ecma48.Embedded:
		if b == ascii.CR || b == ascii.LF {
			return false
		}
		p.head.follow(b, &p.rules)
	case ecma48.Inside:
	}
	p.push(task{phase: phaseSequence, b: b})
	return true
}

// obeySequence comes before the sequence's last byte is pushed, so what it pushes goes out after that.
func (p *Printer) obeySequence() {
	op, r := p.parser.Op(), &p.rules
	p.head.overshot = false
	laidOut := p.head.drawing.laidOut
	p.head.obey(op, r)
	if p.isTyped() { // an editor's moves say nothing about the output that follows
		p.head.drawing.laidOut = min(laidOut, p.head.drawing.laidOut)
	}
	// On a terminal wider than the fold, the move has taken the cursor past the fold, so it is moved back.
	if p.head.overshot && r.foldAt > 0 && !r.keyboard && (p.ends.columns == 0 || int(p.ends.columns) > r.foldAt) {
		p.pushSequence(ecma48.AppendToColumn(nil, p.head.column))
	}
}

func (p *Printer) pushSequence(sequence []byte) {
	for _, b := range slices.Backward(sequence) {
		p.push(task{phase: phaseSequence, b: b})
	}
}

func (p *Printer) layoutMotion(b byte) {
	switch p.rules.action(b).kind {
	case codec.Discard:
	case codec.Space:
		p.print(space)
	case codec.Newline:
		p.push(add(ascii.CR), add(ascii.LF))
	case codec.Simulate:
		switch b {
		case ascii.HT:
			if p.head.onlyTerminalKnowsTab(&p.rules) {
				p.passTab()
				return
			}
			p.simulateTab()
		case ascii.VT:
			p.pushRun(add(ascii.LF), p.head.tabLines(&p.rules))
		default:
			p.pushRun(add(ascii.LF), p.rules.page-p.head.line+1)
		}
	default:
		p.push(send(b))
		if p.rules.effect(b) == codec.Space {
			p.foldUnlessRoom(1)
		}
		return
	}
	p.count(controlOptions[b-ascii.HT])
}

// passTab sends a tab that should have been simulated. It may end at a margin that is not known.
func (p *Printer) passTab() {
	p.head.unsure = true
	p.push(send(ascii.HT))
}

// simulateTab sends spaces, or a cursor-forward where those could blank out text.
func (p *Printer) simulateTab() {
	columns := p.head.tabColumns(&p.rules)
	if columns == 0 || !p.head.drawing.mayCrossText(p.head.column) {
		p.pushRun(space, columns)
		return
	}
	var digits [16]byte
	p.pushSequence(ecma48.AppendRight(digits[:0], columns))
	p.head.column += columns
}

// print sends the first byte of a printing character, on a new line if it would not fit.
func (p *Printer) print(t task) {
	t.phase = phaseSend
	p.push(t)
	p.foldUnlessRoom(int(t.cells))
}

func (p *Printer) foldUnlessRoom(cells int) {
	if p.lacksRoom(cells) {
		p.pushFold(cells)
	}
}

// lacksRoom is never true in column 1, where a new line would not help.
func (p *Printer) lacksRoom(cells int) bool {
	return p.rules.foldAt > 0 && cells > 0 && p.head.column > 1 && p.head.column+cells-1 > p.rules.foldAt
}

// passesScreen reports whether the sender is drawing a screen, or printing, and that must pass unchanged.
func (p *Printer) passesScreen() bool {
	return p.head.terminal.OnAlternateScreen() || p.head.drawing.vt52 > 0 || p.head.terminal.Printing()
}

// watchScreen follows data that passes unchanged, to see where it leaves the head.
func (p *Printer) watchScreen(b byte) {
	switch place := p.parser.Feed(b); {
	case place == ecma48.Final:
		p.head.obey(p.parser.Op(), &p.rules)
	case place == ecma48.Inside, p.head.terminal.Printing():
	case b < ' ':
		p.head.follow(b, &p.rules)
	case b != ascii.DEL && (p.output.EightBit || utf8.RuneStart(b)):
		p.head.advance(1, &p.rules)
	}
}
