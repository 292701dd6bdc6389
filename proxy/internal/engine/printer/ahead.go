package printer

import (
	"slices"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// ahead holds input that has been consumed but not yet formatted. Only fold and escapes: strip need this lookahead.
type ahead struct {
	cleared  []byte // by the fold, for the phases
	taken    int    // of cleared
	again    []byte // comes before any new input
	restored []byte // by the last byte into the phases
	cut      ecma48.CutString
	word     word
	ending   bool
}

func newAhead(output *policy.Output) *ahead {
	if output.Fold == policy.FoldCharacters && output.Escapes != policy.StripEscapes {
		return nil
	}
	return &ahead{}
}

func (a *ahead) size() int {
	if a == nil {
		return 0
	}
	return len(a.cleared) - a.taken + len(a.again)
}

func (a *ahead) isPending() bool {
	return a != nil && (a.size() > 0 || a.ending || a.word.unplaced > 0)
}

func (a *ahead) forget() {
	if a != nil {
		*a = ahead{word: word{number: a.word.number + 1}, ending: a.ending}
	}
}

// formatAhead takes one step with what is ahead, or else with src.
func (p *Printer) formatAhead(dst, src []byte) (nDst, nSrc int) {
	a, used := p.ahead, 0
	switch {
	case a.taken < len(a.cleared):
		nDst, used = p.step(dst, a.cleared[a.taken:])
		a.taken += used
	case a.word.unplaced > 0:
		p.placeChar()
	case len(a.again) > 0:
		nDst, used = p.foldOrStep(dst, a.again)
		a.again = a.again[used:]
	case a.ending && len(a.word.held) > 0:
		p.ReleaseWord()
	case a.ending:
		a.ending = false
		p.finish()
	default:
		nDst, nSrc = p.foldOrStep(dst, src)
	}
	if a.restored != nil {
		a.again = slices.Concat(a.restored, a.cleared[a.taken:], a.again)
		a.restored = nil
		a.taken = len(a.cleared)
		a.word.parser.Cancel()
	}
	if a.taken == len(a.cleared) {
		a.cleared = a.cleared[:0]
		a.taken = 0
	}
	return nDst, nSrc
}

func (p *Printer) foldOrStep(dst, src []byte) (nDst, nSrc int) {
	switch {
	case p.output.Fold != policy.FoldCharacters && p.rules.foldAt > 0 && !p.passesScreen():
		src = src[:min(len(src), scan.Chunk)]
		nDst, nSrc = p.foldLines(dst, src)
		p.Work += uint64(nDst) / scan.BytesPerWork
		if nSrc == 0 {
			nSrc = p.fold(src)
		}
		return nDst, nSrc
	case len(p.ahead.word.held) > 0: // the width has gone
		p.ReleaseWord()
		return 0, 0
	}
	return p.step(dst, src)
}
