package printer

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/folding"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// ahead holds input that has been consumed but not yet formatted. Only fold and escapes: strip need this lookahead.
type ahead struct {
	folder   folding.Folder
	again    []byte // comes before any new input
	restored []byte // the text of a control string that the last byte has proved to be none
	cut      ecma48.CutString
	ending   bool
}

func newAhead(output *policy.Output) *ahead {
	if output.Fold == policy.FoldCharacters && output.Escapes != policy.StripEscapes {
		return nil
	}
	return &ahead{folder: folding.New(output)}
}

func (a *ahead) size() int {
	if a == nil {
		return 0
	}
	return len(a.folder.Released()) + len(a.again)
}

func (a *ahead) isPending() bool { return a != nil && (a.size() > 0 || a.ending || a.folder.HasWork()) }

func (a *ahead) forget() {
	if a != nil {
		a.folder.Forget()
		*a = ahead{folder: a.folder, ending: a.ending}
	}
}

// Folder returns the word folder, or nil if the policy needs none.
func (p *Printer) Folder() *folding.Folder {
	if p.ahead == nil {
		return nil
	}
	return &p.ahead.folder
}

// formatAhead prints what the word folder has released, or else gives it more input. Input that was put back comes
// before src.
func (p *Printer) formatAhead(dst, src []byte) (nDst, nSrc int) {
	a, used := p.ahead, 0
	switch _, holdsWord := a.folder.Holds(); {
	case len(a.folder.Released()) > 0:
		nDst, used = p.step(dst, a.folder.Released())
		a.folder.Take(used)
	case a.folder.HasWork():
		p.fold(dst, nil)
	case len(a.again) > 0:
		nDst, used = p.fold(dst, a.again)
		a.again = a.again[used:]
	case a.ending && holdsWord:
		a.folder.Release()
	case a.ending:
		a.ending = false
		p.finish()
	default:
		nDst, nSrc = p.fold(dst, src)
	}
	if a.restored != nil {
		a.again, a.restored = slices.Concat(a.restored, a.folder.TakeBack(), a.again), nil
	}
	return nDst, nSrc
}

// fold gives input to the folder, or straight to the phases while no line is being folded by it.
func (p *Printer) fold(dst, src []byte) (nDst, nSrc int) {
	f, r := &p.ahead.folder, &p.rules
	switch _, holdsWord := f.Holds(); {
	case f.HasWork() && r.foldAt > 0:
	case p.output.Fold == policy.FoldCharacters || r.foldAt == 0 || p.passesScreen():
		if holdsWord {
			f.Release()
			return 0, 0
		}
		return p.step(dst, src)
	case p.char.length > 0 && !holdsWord && folding.Continues(p.char.bytes[:p.char.length], src[0]):
		f.Pass(src[:1])
		return 0, 1
	case p.char.length > 0:
		p.abandonChar()
		return 0, 0
	}
	src, f.ByteByByte = src[:min(len(src), scan.Chunk)], p.Reference
	line := folding.Line{
		Column: p.head.column, Width: r.foldAt, AsTerminal: p.foldsAsTerminal(), RepairsCR: r.repairCR,
		Tab: r.effect(ascii.HT), Stops: p.head.stops(r), Last: &p.cluster,
	}
	if nDst, nSrc = p.writeLines(dst, src, &line); nSrc > 0 {
		return nDst, nSrc
	}
	result := f.Feed(src, &line)
	p.Work += result.Work
	if result.FoldFor > 0 {
		p.pushFold(result.FoldFor)
	}
	p.Changes[codec.NAOL.NAOIndex()] += uint64(result.Truncated)
	return 0, result.Used
}

// writeLines lets the folder write whole lines by itself, where they need nothing from the phases.
func (p *Printer) writeLines(dst, src []byte, line *folding.Line) (nDst, nSrc int) {
	r := &p.rules
	if r.newlineSize == 0 || r.repairCR || r.margin > 0 || p.owesSomething() || p.awaitsSecondHalf() {
		return 0, 0
	}
	layout := folding.Layout{
		Newline: r.newline, NewlineSize: int(r.newlineSize), TabMask: -1,
		RepairsLF: r.repairLF && p.head.drawing.addressed == 0,
	}
	if p.expandsTabsSimply() {
		layout.TabMask = r.horizontal.Every() - 1
	}
	done := p.ahead.folder.WriteLines(dst, src, line, &layout)
	if done.Count == 0 {
		return 0, 0
	}
	p.head.column, p.head.unsure, p.last = 1, false, otherInput
	if done.LastIsBareLF {
		p.last = afterFixedLF
	}
	p.sawCRLF = p.sawCRLF || done.Count > done.Folds+done.BareLFs
	p.head.feedLines(done.Count, r)
	p.cluster.Restart()
	p.countRun(done.Tabs, done.Folds, done.Count, done.BareLFs)
	p.Work += uint64(done.Wrote) / scan.BytesPerWork
	return done.Wrote, done.Used
}
