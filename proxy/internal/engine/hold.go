package engine

import (
	"slices"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// Held reports whether the last [Pipeline.Format] stopped for a key or a time.
func (p *Pipeline) Held() bool { return p.Printer.Held() && !p.encoding() }

// Buffered returns about how many bytes have been consumed and not yet output.
func (p *Pipeline) Buffered() int {
	count := p.Printer.Buffered()
	for i := range p.links {
		count += len(p.links[i].output())
	}
	return count
}

// HoldsLine reports whether text waits for a release. The number changes whenever such text has gone out.
func (p *Pipeline) HoldsLine() (number uint32, holds bool) {
	number, holds = p.Folder().Holds()
	for s := range stagesThat[stage.Holder](p.links) {
		count, holdsText := s.Holds()
		number += count
		holds = holds || holdsText
	}
	return uint32(p.releases) + number, holds || slices.ContainsFunc(p.links, func(l link) bool {
		return l.mayBeInvalid && len(l.carry) > 0
	})
}

// ReleaseLine makes the held line pending. After a silence it returns what the sender is waiting for:
// the answers to its queries, and the key for a pager's prompt, which it drops.
func (p *Pipeline) ReleaseLine(why stage.Cause) (answers []byte, key string) {
	if _, holds := p.HoldsLine(); !holds {
		return nil, ""
	}
	for s := range stagesThat[stage.Answerer](p.links) {
		if why == stage.Silent {
			answers, key = s.TakeAnswers()
		}
	}
	p.startFlush(why)
	return answers, key
}

// Prompt returns how far the current line is a pager's prompt.
func (p *Pipeline) Prompt(afterSilence bool) (prompt stage.Prompt) {
	for s := range stagesThat[stage.Answerer](p.links) {
		prompt = max(prompt, s.Prompt(afterSilence))
	}
	return prompt
}

// Typed says that the receiver has sent data. It is ignored while output is pending, since the stages are then working
// on a line that the receiver has not seen.
func (p *Pipeline) Typed() {
	if !p.Pending() {
		p.tell(stage.Typed)
	}
}

// KeyGap says that an ESC which came last was a key by itself.
func (p *Pipeline) KeyGap() { p.tell(stage.KeyGap) }

func (p *Pipeline) tell(event stage.Event) {
	for s := range stagesThat[stage.Listener](p.links) {
		s.Hear(event)
	}
}

// End makes pending whatever is held or owed.
func (p *Pipeline) End() {
	if len(p.links) == 0 {
		p.Printer.End()
	} else {
		p.startFlush(stage.StreamEnded)
	}
}

// Skip says that data has gone around the pipeline.
func (p *Pipeline) Skip(carriageReturned bool) {
	p.Printer.Skip(carriageReturned)
	p.reset()
}

// Restart says that what follows has nothing to do with what came before.
func (p *Pipeline) Restart() {
	p.Printer.Restart()
	p.reset()
}

// Interrupt drops all that is held, and returns the text that then takes the receiver to a new line.
func (p *Pipeline) Interrupt() (text []byte) {
	p.reset()
	return p.Printer.Interrupt()
}

// Forget drops all that is held or owed, and ends any delay.
func (p *Pipeline) Forget() {
	p.Printer.Forget()
	p.reset()
}

// Discard drops pending output.
func (p *Pipeline) Discard() {
	if p.Pending() {
		p.reset()
	}
	p.Printer.Discard()
}

func (p *Pipeline) startFlush(why stage.Cause) {
	if len(p.links) == 0 {
		p.Folder().Release()
		return
	}
	p.flushing = true
	p.cause = why
	p.flushed = 0
	if why != stage.Command {
		p.releases++
	}
}

// flushNext makes the next link release what it holds. It is called once the output of all earlier links has passed
// through.
func (p *Pipeline) flushNext() {
	if int(p.flushed) == len(p.links) {
		p.flushing = false
		if p.cause == stage.StreamEnded {
			p.Printer.End()
		} else {
			p.Folder().Release()
		}
		return
	}
	l := &p.links[p.flushed]
	p.flushed++
	if p.cause == stage.StreamEnded || l.mayBeInvalid && p.cause != stage.Overdue {
		l.feedCarry(true)
	}
	if holder, ok := l.stage.(stage.Holder); ok {
		out := l.open()
		*out = holder.Release(*out, p.cause)
		l.consume(0)
	}
}

// reset keeps what the encoder has, since the printer has counted that as sent.
func (p *Pipeline) reset() {
	p.shareTerminal() // a switch of screens may be among what is dropped
	for i := range p.links {
		p.links[i].reset()
	}
	p.flushing = p.flushing && p.cause == stage.StreamEnded
}

// EndPrinting says that the sender has been silent for long, which ends printing through the terminal.
func (p *Pipeline) EndPrinting() {
	if p.Terminal().Printing() {
		p.Printer.EndPrinting()
		p.shareTerminal()
	}
}

func (p *Pipeline) shareTerminal() {
	for s := range stagesThat[stage.TerminalFollower](p.links) {
		s.SetTerminal(p.Terminal())
	}
}
