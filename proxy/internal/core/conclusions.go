package core

import (
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/printer"
)

// A Conclusion is something that a session has decided from a client's keys, without the keys themselves. A trace that
// hides input records these, so that a replay does not have to guess. The value is the word in the trace.
type Conclusion string

// The conclusions.
const (
	Typed       Conclusion = "typed"
	KeyPressed  Conclusion = "a key"
	NewLine     Conclusion = "a new line at the prompt"
	Echoed      Conclusion = "an echo"
	StoppedEdit Conclusion = "not typing"
	TypesLine   Conclusion = "typing"
	EditsLine   Conclusion = "editing"
	Interrupted Conclusion = "an interrupt"
	Discarded   Conclusion = "discard"
	Stopped     Conclusion = "stop"
	Resumed     Conclusion = "resume"
	Left        Conclusion = "the client leaves"
	NoMoreKeys  Conclusion = "no more keys"
	Tunnelled   Conclusion = "a tunnel"
	InputDone   Conclusion = "all input is sent"
	// Stuck is concluded from the state of the sockets, so a trace records it even if it shows input.
	Stuck Conclusion = "keys cannot be read"
)

// typingConclusions is by [printer.TypingState].
var typingConclusions = []Conclusion{StoppedEdit, TypesLine, EditsLine}

// A notebook collects the conclusions of one step. A nil one does not.
type notebook struct{ conclusions []Conclusion }

func (n *notebook) note(c Conclusion) {
	if n == nil {
		return
	}
	// Of the conclusions that set one state, only the last matters.
	for _, states := range [...][]Conclusion{typingConclusions, {Stopped, Resumed}} {
		if slices.Contains(states, c) {
			n.conclusions = slices.DeleteFunc(n.conclusions,
				func(old Conclusion) bool { return slices.Contains(states, old) })
		}
	}
	if !slices.Contains(n.conclusions, c) {
		n.conclusions = append(n.conclusions, c)
	}
}

// noted is the client's feedback in a traced session. It notes what it passes on.
type noted struct{ *output }

func (n noted) typed(data []byte, now time.Duration) {
	n.state.notebook.note(Typed)
	n.output.typed(data, now)
	if !n.wantsKeys() { // under another policy, this data would probably have been a key
		n.state.notebook.note(KeyPressed)
	}
}

func (n noted) key() (swallow bool) {
	n.state.notebook.note(KeyPressed)
	return n.output.key()
}

func (n noted) expectSynch() {
	if !n.isEmpty() {
		n.state.notebook.note(Interrupted)
	}
	n.output.expectSynch()
}

func (n noted) discard(now time.Duration) {
	n.state.notebook.note(Discarded)
	wasStopped := n.stopped
	if n.output.discard(now); wasStopped && !n.stopped {
		n.state.notebook.note(Resumed)
	}
}

func (n noted) setStopped(stopped bool) {
	if stopped {
		n.state.notebook.note(Stopped)
	} else {
		n.state.notebook.note(Resumed)
	}
	n.output.setStopped(stopped)
}

func (n noted) dropHeld() {
	n.state.notebook.note(Left)
	n.output.dropHeld()
}

func (n noted) endWaiting() {
	n.state.notebook.note(NoMoreKeys)
	n.output.endWaiting()
}

// unheard is the client's feedback in a replay whose input is only stand-ins, which must have no effect.
type unheard struct{}

func (unheard) wantsKeys() bool             { return false }
func (unheard) key() bool                   { return false }
func (unheard) isEmpty() bool               { return true }
func (unheard) typed([]byte, time.Duration) {}
func (unheard) expectSynch()                {}
func (unheard) discard(time.Duration)       {}
func (unheard) setStopped(bool)             {}
func (unheard) dropHeld()                   {}
func (unheard) endWaiting()                 {}

// TakeConclusions returns those of the step that a direction has just taken. It needs [Client.Traced].
func (s *Session) TakeConclusions(d policy.Direction) []Conclusion {
	book, f := s.negotiation.notebook, s.streams[policy.ToClient].out.formatter
	if d == policy.ToClient && f != nil && f.TakeEcho() {
		book.note(Echoed)
	}
	if d == policy.ToHost && s.streams[d].in.endQueued && s.streams[d].out.closed {
		book.note(InputDone)
	}
	conclusions := book.conclusions
	book.conclusions = nil
	return conclusions
}

// IgnoresKeys reports whether output is neither formatted nor will be, so that typing has no effect on it.
func (s *Session) IgnoresKeys() bool {
	return s.streams[policy.ToClient].out.formatter == nil || s.negotiation.tunnelled
}

// Assume acts on a conclusion of a traced session, under [Client.StandIns]. It reports false for an unknown one.
func (s *Session) Assume(c Conclusion, now time.Duration) (known bool) {
	out := &s.streams[policy.ToClient].out
	switch c {
	case KeyPressed:
		out.key()
	case Interrupted:
		out.expectSynch()
	case Discarded:
		out.discard(now)
	case Stopped, Resumed:
		out.setStopped(c == Stopped && out.rules().XonXoff)
	case Left:
		out.dropHeld()
	case NoMoreKeys:
		out.endWaiting()
	case Tunnelled:
		if !s.negotiation.tunnelled {
			s.negotiation.tunnel("the client has started encryption or compression")
		}
	case InputDone:
		s.streams[policy.ToHost].out.close()
	case Typed, NewLine, Echoed, StoppedEdit, TypesLine, EditsLine:
		if out.formatter != nil {
			assumeTyping(out.formatter, c)
		}
	default:
		return c == Stuck
	}
	return true
}

func assumeTyping(f *engine.Pipeline, c Conclusion) {
	switch c {
	case Typed:
		f.Typed()
	case NewLine:
		f.NewLineByReceiver()
	case Echoed:
		f.AssumeEcho()
	default:
		f.SetTyping(printer.TypingState(slices.Index(typingConclusions, c)))
	}
}
