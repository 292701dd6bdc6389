package printer

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
)

// An indentation is that of the sender's present line. The zero value is at a line's start.
type indentation struct {
	columns uint16
	known   bool // the line has had more than blanks
}

// measureIndent notes the column of a line's first visible character. It is called for each byte outside a sequence.
func (p *Printer) measureIndent(b byte) {
	switch {
	case b >= ascii.LF && b <= ascii.CR:
		p.indent = indentation{}
	case b > ' ' && b != ascii.DEL && !p.indent.known:
		p.indent = indentation{columns: uint16(min(p.head.column-1, p.rules.foldAt)), known: true}
	}
}

// awaitsIndent reports whether the next bytes must go through measureIndent.
func (p *Printer) awaitsIndent() bool {
	return p.output.FoldIndent == policy.AutoIndent && !p.indent.known
}

// pushFold starts a continuation line, on which so many cells must fit.
func (p *Printer) pushFold(cells int) {
	indent := p.output.FoldIndent
	if indent == policy.AutoIndent {
		indent = int(p.indent.columns)
	}
	if !p.foldsAsTerminal() {
		p.pushRun(space, min(indent, p.rules.foldAt/2, p.rules.foldAt-cells))
	}
	p.push(add(ascii.CR), add(ascii.LF))
	p.count(codec.NAOL)
}
