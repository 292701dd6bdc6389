package printer

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

func (p *Printer) count(option codec.Option) { p.Changes[option.NAOIndex()]++ }

// TakeChanges returns what has been changed since the last call.
func (p *Printer) TakeChanges() (changes counters.Changes) {
	changes, p.Changes = p.Changes, changes
	return changes
}

// countRun counts the work of a fast path. The newlines include the folds and the bare LFs.
func (p *Printer) countRun(tabs, folds, newlines, bareLFs int) {
	p.Changes[codec.NAOHTD.NAOIndex()] += uint64(tabs)
	p.Changes[codec.NAOL.NAOIndex()] += uint64(folds)
	for _, control := range [...]byte{ascii.CR, ascii.LF} {
		if p.rules.action(control).kind == codec.Pad {
			p.Changes[controlOptions[control-ascii.HT].NAOIndex()] += uint64(newlines)
		}
	}
	p.countLineEnds(policy.EndWithLF, bareLFs)
	p.countLineEnds(policy.EndWithCRLF, newlines-folds-bareLFs)
}

// countLineEnds counts line ends of the kind that the sender wrote, under the key that has changed them, if any has.
func (p *Printer) countLineEnds(sent policy.LineEnd, count int) {
	switch wanted := p.output.LineEnd; {
	case wanted == sent:
	case wanted != policy.KeepLineEnds:
		p.Changes[counters.LineEnd] += uint64(count)
	case sent == policy.EndWithLF:
		p.Changes[counters.BareLF] += uint64(count)
	case sent == policy.EndWithCR:
		p.Changes[counters.BareCR] += uint64(count)
	}
}
