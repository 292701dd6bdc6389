package format

import (
	"slices"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
)

// A pipeline is the stages that a policy needs, around the printer:
//
//	strip parity -> decode -> map, case -> render -> approximate -> printer -> encode
//
// A stage is fed only when all after it are empty, so each holds one chunk at most.
type pipeline struct {
	links    []link // before the printer
	printer  *printer
	encoder  *link // nil for UTF-8
	mapper   *mapper
	renderer *renderer

	flushing bool
	cause    Cause
	flushed  int // links so far
	releases uint32
}

func newPipeline(output *policy.Output, printer *printer) *pipeline {
	// The stages and the printer get the policy without what an earlier stage has done.
	rest := *output
	p := &pipeline{printer: printer}
	var decode, encode *charset.Set
	if output.Decode != output.Encode {
		decode, encode, rest.EightBit = charset.Get(string(output.Decode)), charset.Get(string(output.Encode)), false
	}
	if output.StripHighBit {
		p.links, rest.StripHighBit = append(p.links, link{stage: parityStripper{}}), false
	}
	if decode != nil {
		p.links = append(p.links, link{stage: decoder{decode}})
	}
	mayBeInvalid := output.Decode == output.Encode
	if output.Map != nil || output.Case != policy.KeepCase {
		p.mapper = &mapper{output: &rest}
		p.links = append(p.links, link{stage: p.mapper, mayBeInvalid: mayBeInvalid})
	}
	if output.Renders() {
		p.renderer = newRenderer(&rest, &printer.work)
		p.links = append(p.links, link{stage: p.renderer, mayBeInvalid: mayBeInvalid})
	}
	if encode != nil {
		// What the receiver cannot show is replaced before layout, so that columns count what it gets.
		p.links = append(p.links, link{stage: charReplacer(encode.Approximate)})
		p.encoder = &link{stage: charReplacer(encode.Encode)}
	}
	printer.output = &rest
	return p
}

func (p *pipeline) encoding() bool { return p.encoder != nil && len(p.encoder.output()) > 0 }

func (p *pipeline) pending() bool { return p.flushing || p.encoding() || p.lastWithOutput() >= 0 }

func (p *pipeline) lastWithOutput() int {
	i := len(p.links) - 1
	for i >= 0 && p.links[i].buffer == nil {
		i--
	}
	return i
}

func (p *pipeline) format(dst, src []byte) (nDst, nSrc int) {
	printer := p.printer
	printer.gate.held = false
	for nDst < len(dst) && printer.work < printer.workLimit {
		switch i := p.lastWithOutput(); {
		case p.encoding():
			n := copy(dst[nDst:], p.encoder.output())
			p.encoder.take(n)
			nDst += n
		case printer.gate.held:
			return nDst, nSrc
		case printer.pending() || i == len(p.links)-1:
			nDst += p.print(dst[nDst:])
		case i >= 0:
			p.links[i].take(p.feed(&p.links[i+1], p.links[i].output()))
		case p.flushing:
			p.flushNext()
		case nSrc < len(src):
			nSrc += p.feed(&p.links[0], src[nSrc:])
		default:
			return nDst, nSrc
		}
	}
	return nDst, nSrc
}

func (p *pipeline) feed(to *link, src []byte) (used int) {
	used = to.feed(src)
	p.printer.work += 1 + uint64(max(used, len(to.output())))/stageBytesPerWork
	return used
}

const stageBytesPerWork = 4

// print runs the printer. With an encoder, dst is only borrowed, and the output comes from there.
func (p *pipeline) print(dst []byte) (nDst int) {
	last := &p.links[len(p.links)-1]
	if p.encoder != nil {
		dst = dst[:min(len(dst), stageChunk)]
	}
	nDst, used := p.printer.format(dst, last.output())
	last.take(used)
	if p.encoder == nil {
		return nDst
	}
	for printed := dst[:nDst]; len(printed) > 0; {
		printed = printed[p.feed(p.encoder, printed):]
	}
	return 0
}

func (p *pipeline) holdsLine() (number uint32, holds bool) {
	holds = slices.ContainsFunc(p.links, func(l link) bool { return l.mayBeInvalid && len(l.carry) > 0 })
	if p.renderer == nil {
		return p.releases, holds
	}
	return p.releases + p.renderer.lines, holds || p.renderer.holds()
}

func (p *pipeline) startFlush(why Cause) {
	p.flushing, p.cause, p.flushed = true, why, 0
	if why != Command {
		p.releases++
	}
}

// flushNext makes the next link give up what it holds, once all from the links before has gone through.
func (p *pipeline) flushNext() {
	if p.flushed == len(p.links) {
		p.flushing = false
		if p.cause == streamEnded {
			p.printer.end()
		}
		return
	}
	l := &p.links[p.flushed]
	p.flushed++
	if p.cause == streamEnded || l.mayBeInvalid && p.cause != Overdue {
		l.feedCarry(true)
	}
	if r, ok := l.stage.(*renderer); ok {
		out := l.open()
		*out = r.release(*out, p.cause)
		l.take(0)
	}
}

// reset keeps what the encoder has, since the printer has counted that as sent.
func (p *pipeline) reset() {
	if p.renderer != nil {
		p.renderer.alternate = p.printer.head.alternate // a switch of screens may be among what is dropped
	}
	for i := range p.links {
		p.links[i].reset()
	}
	p.flushing = p.flushing && p.cause == streamEnded
}
