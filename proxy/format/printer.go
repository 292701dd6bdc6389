package format

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	nul = 0x00
	bel = 0x07
	bs  = 0x08
	ht  = 0x09
	lf  = 0x0a
	vt  = 0x0b
	ff  = 0x0c
	cr  = 0x0d
	nak = 0x15
	can = 0x18
	sub = 0x1a
	esc = 0x1b
	del = 0x7f
)

// A printer repairs line ends, lays text out and carries out the dispositions, keeping track of the
// print head. Unlike a [stage], it can stop for a key or a time, and writes no more than it has room for.
type printer struct {
	output *policy.Output
	rules  rules
	head   head
	parser escapeParser
	char   partialChar
	line   lineEnd
	gate   gate
	todo   []task // a stack: the last is done first
	counts Counts

	work, workLimit uint64

	ends      ends
	last      lastInput
	sawCRLF   bool // the sender has ended a line with CR LF
	binary    bool
	reference bool // take every byte through the phases; tests compare the fast paths with this
}

func (p *printer) assign(outcomes *policy.Outcomes) {
	margin := p.rules.margin
	p.rules = newRules(outcomes, p.output, p.ends)
	p.head.feedLines(0, &p.rules)
	if p.rules.margin != margin && p.head.column > 1 {
		p.head.unsure = true // some terminals lay out their lines again
	}
	p.gate.waiting = p.gate.waiting && p.rules.waits()
}

func (p *printer) format(dst, src []byte) (nDst, nSrc int) {
	p.gate.held = false
	for nDst < len(dst) && !p.gate.held && p.work < p.workLimit {
		p.work++
		switch {
		case p.gate.prompt != nil && p.owesPrompt():
			nDst += p.writePrompt(dst[nDst:])
		case len(p.todo) > 0:
			nDst += p.doTask(dst[nDst:])
		case nSrc == len(src):
			return nDst, nSrc
		default:
			wrote, used := p.fast(dst[nDst:], src[nSrc:])
			if used == 0 {
				p.repair(src[nSrc])
				used = 1
			}
			p.work += uint64(max(wrote, used)) / bytesPerWork
			nDst, nSrc = nDst+wrote, nSrc+used
		}
	}
	return nDst, nSrc
}

func (p *printer) pending() bool { return len(p.todo) > 0 || p.gate.prompt != nil && p.owesPrompt() }

func (p *printer) end() {
	p.push(task{phase: phaseSettleCR})
	p.abandonChar()
}

func (p *printer) skip(carriageReturned bool) {
	p.line, p.char, p.parser.state, p.last = lineEnd{}, partialChar{}, ground, otherInput
	p.gate.open()
	if carriageReturned {
		p.head.column = 1
	}
}

func (p *printer) count(option codec.Option) { p.counts[option.NAOIndex()]++ }
