// Package engine formats one direction's data, by running the stages that a policy needs and then a printer. It does no
// I/O and reads no clock. Package format is its public API.
package engine

import (
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/convert"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/printer"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/refill"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/render"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A Pipeline is
//
//	strip parity -> decode -> carriage control -> map, case -> render -> resolve backspaces -> refill
//	-> approximate -> printer -> encode
//
// A stage is fed only when all after it are empty, so each holds one chunk at most.
type Pipeline struct {
	printer.Printer
	links   []link // before the printer
	encoder *link  // nil for UTF-8

	Writes255 bool // some stage says so
	// Data that a terminal passes to its own printer bypasses the stages. That is not possible with parity, which would
	// hide the sequence that ends the printing.
	printsAround bool
	flushing     bool
	cause        stage.Cause
	flushed      uint8 // links so far
	releases     uint16
}

// New returns a pipeline that does all the work that output names.
func New(output *policy.Output) *Pipeline {
	p, rest, converts := &Pipeline{}, output, output.Decode != output.Encode
	if converts || output.StripHighBit {
		// The later stages and the printer get the policy without what an earlier stage has done.
		rest = new(*output)
		rest.EightBit = rest.EightBit && !converts
	}
	p.Printer = printer.New(rest)
	// What the receiver cannot show is replaced before layout, so that columns count what it gets.
	approximator, encoder := convert.Encoders(output, &p.Changes)
	p.links = slices.Concat(
		linkTo(convert.NewDecoder(output, &p.Changes), false),
		linkTo(convert.NewASA(rest, &p.Binary, &p.Changes), !converts),
		linkTo(convert.NewMapper(rest, &p.Changes), !converts),
		linkTo(render.New(rest, &p.Work, &p.Changes), !converts),
		linkTo(convert.NewOverstriker(rest, &p.Changes), !converts),
		linkTo(refill.New(rest, &p.Changes, p.IsFlowing), false),
		linkTo(approximator, false),
	)
	// With no other stages, the printer strips parity itself, which lets it leave a full-screen program's output
	// untouched.
	if parity := linkTo(convert.Parity(output, &p.Changes), false); len(p.links) > 0 && parity != nil {
		p.links = append(parity, p.links...)
		rest.StripHighBit = false
	}
	p.printsAround = output.Escapes == policy.TrackEscapes && !output.StripHighBit
	last := linkTo(encoder, false)
	if last != nil {
		p.encoder = &last[0]
	}
	p.Writes255 = output.Fold != policy.FoldCharacters ||
		slices.ContainsFunc(slices.Concat(p.links, last), func(l link) bool { return l.stage.Writes255() })
	p.Assign(new(output.Outcomes()))
	return p
}

// linkTo returns no link for a stage that is not needed.
func linkTo[T any, S interface {
	*T
	stage.Stage
}](s S, mayBeInvalid bool) []link {
	if s == nil {
		return nil
	}
	return []link{{stage: s, mayBeInvalid: mayBeInvalid}}
}

// DropsESC reports whether formatting under output removes or replaces an ESC.
func DropsESC(output *policy.Output) bool {
	if output.Escapes != policy.PlainEscapes {
		return output.Escapes != policy.TrackEscapes
	}
	if output.RenderControls || output.Map == nil {
		return output.RenderControls
	}
	_, mapped := output.Map.To[ascii.ESC]
	return mapped
}

// SetWindow gives the size of the receiver's screen. The printer takes it at the next [Pipeline.Assign].
func (p *Pipeline) SetWindow(columns, lines uint16) {
	p.Printer.SetWindow(columns, lines)
	p.RenderIn(columns, lines)
}

// RenderIn gives that size to the stages alone.
func (p *Pipeline) RenderIn(columns, lines uint16) {
	for s := range stagesThat[stage.Resizer](p.links) {
		s.SetWindow(columns, lines)
	}
}

// Assign sets who handles what.
func (p *Pipeline) Assign(outcomes *policy.Outcomes) { p.AssignNegotiated(outcomes, false) }

// AssignNegotiated is like Assign. It can also say that bare LFs must not be repaired, for a reason that the outcomes
// do not show.
func (p *Pipeline) AssignNegotiated(outcomes *policy.Outcomes, linefeedsAreMeant bool) {
	now := stage.Conditions{
		Outcomes: outcomes, MeansLF: meansLF(p.Policy(), outcomes, linefeedsAreMeant),
		MeansCR: meansCR(p.Policy(), outcomes),
	}
	p.KeepBare(now.MeansLF, now.MeansCR)
	p.Printer.Assign(outcomes)
	for s := range stagesThat[stage.Follower](p.links) {
		s.Assign(now)
	}
}

// TakeWarnings returns what all stages have to warn of, and forgets it.
func (p *Pipeline) TakeWarnings() (warnings []string) {
	for s := range stagesThat[stage.Warner](p.links) {
		warnings = append(warnings, s.TakeWarnings()...)
	}
	return warnings
}

func (p *Pipeline) encoding() bool { return p.encoder != nil && len(p.encoder.output()) > 0 }

// Pending reports whether there is output without more input.
func (p *Pipeline) Pending() bool {
	return p.Printer.Pending() || p.flushing || p.encoding() || p.lastWithOutput() >= 0
}

func (p *Pipeline) lastWithOutput() int {
	i := len(p.links) - 1
	for i >= 0 && p.links[i].buffer == nil {
		i--
	}
	return i
}

// Format writes pending output, and then src.
func (p *Pipeline) Format(dst, src []byte) (nDst, nSrc int) {
	if len(p.links) == 0 {
		return p.Printer.Format(dst, src)
	}
	for p.Retry(); nDst < len(dst) && p.Work < p.WorkLimit; {
		switch i := p.lastWithOutput(); {
		case p.encoding():
			n := copy(dst[nDst:], p.encoder.output())
			p.encoder.consume(n)
			nDst += n
		case p.Printer.Held():
			return nDst, nSrc
		case p.Printer.Pending() || i == len(p.links)-1:
			nDst += p.print(dst[nDst:])
		case i >= 0:
			p.links[i].consume(p.feed(&p.links[i+1], p.links[i].output()))
		case p.flushing:
			p.flushNext()
		case nSrc < len(src):
			wrote, used := p.handleInput(dst[nDst:], src[nSrc:min(len(src), nSrc+scan.Chunk)])
			nDst += wrote
			nSrc += used
		default:
			return nDst, nSrc
		}
	}
	return nDst, nSrc
}

// handleInput passes new input to the first stage. It stops after any sequence that could start or stop printing
// through the terminal, so that the printer sees the change in time.
func (p *Pipeline) handleInput(dst, src []byte) (nDst, nSrc int) {
	if !p.printsAround {
		return 0, p.feed(&p.links[0], src)
	}
	src = ecma48.UpToPrinting(src)
	if p.Terminal().Printing() {
		defer p.shareTerminal()
		return p.Printer.Format(dst, src)
	}
	return 0, p.feed(&p.links[0], src)
}

func (p *Pipeline) feed(to *link, src []byte) (used int) {
	used = to.feed(src)
	p.Work += 1 + uint64(max(used, len(to.output())))/stageBytesPerWork
	return used
}

const stageBytesPerWork = 4

// print runs the printer. With an encoder, dst is only borrowed, and the output comes from there.
func (p *Pipeline) print(dst []byte) (nDst int) {
	last := &p.links[len(p.links)-1]
	if p.encoder != nil {
		dst = dst[:min(len(dst), scan.Chunk)]
	}
	nDst, used := p.Printer.Format(dst, last.output())
	last.consume(used)
	if p.encoder == nil {
		return nDst
	}
	for printed := dst[:nDst]; len(printed) > 0; {
		printed = printed[p.feed(p.encoder, printed):]
	}
	return 0
}
