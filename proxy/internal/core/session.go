// Package core is a session without its sockets and clock. The caller gives it bytes and the time, and
// gets back bytes to write and what to wait for next. A caller must not use the two streams of one
// session at the same time.
//
// Each direction is a [Stream], which joins an intake to an output:
//
//	intake: decode -> escape key -> keys -> print-job gate -> classify
//	output: queue -> format -> pace -> encode
package core

import (
	"cmp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// An Observer hears what happens in a session. It is never given session data.
type Observer interface {
	// Tracing reports whether Trace is worth calling.
	Tracing() bool
	Trace(line string)
	Suspended(reason counters.Suspension, line string)
	Warn(line string)
	InvalidNegotiation(option codec.Option)
	Changed(d policy.Direction, key counters.Key, times uint64)
	AnsweredPager()
}

// A Session joins the two streams through what they negotiate.
type Session struct {
	negotiation negotiation
	streams     [2]Stream
}

// New starts a session.
func New(p *policy.Policy, observer Observer, client Client) *Session {
	s := &Session{}
	n := &s.negotiation
	n.sessionState = newSessionState(p, observer, client)
	n.window = newWindowOption(p)
	if client.Shared {
		n.negotiator.ShareHost()
	}
	if client.Query != nil && !client.Query.Settled() {
		n.query = client.Query
	}
	n.tunnelled = p.IsTransparent() && n.query == nil && !n.actsOnKeys && !n.shared
	for d := range policy.Direction(2) {
		n.outputs[d] = &s.streams[d].out
	}
	for d := range policy.Direction(2) {
		stream, back := &s.streams[d], n.outputs[d.Opposite()]
		stream.out = newOutput(&n.sessionState, d)
		var acts feedback = back
		if d == policy.ToHost && client.StandIns {
			acts = unheard{}
		} else if d == policy.ToHost && client.Traced {
			acts, n.notebook = noted{back}, &notebook{}
		}
		stream.in = newIntake(n, d, acts, client)
		stream.opposite = back
	}
	if !client.Encrypted {
		n.open()
	}
	return s
}

// Stream returns one direction of the session.
func (s *Session) Stream(d policy.Direction) *Stream { return &s.streams[d] }

// Outcome returns who handles an option now, and how.
func (s *Session) Outcome(d policy.Direction, option codec.Option) policy.Outcome {
	return s.negotiation.outcome(d, option)
}

// SetWindow gives the client's window as it is known outside Telnet. Rendering uses it while NAWS gives none.
func (s *Session) SetWindow(columns, lines uint16) { s.negotiation.setKnownWindow(columns, lines) }

// DropInput drops the client's input that the session still holds, because a shared console has refused it. If that
// is part of a paste, the rest is dropped as it comes. The client's next key is then sent at once, so that the console
// can decide on it when it arrives. DropInput reports whether anything was held.
func (s *Session) DropInput() (dropped bool) {
	s.streams[policy.ToHost].in.data.paste.revoke()
	return s.streams[policy.ToHost].out.forget()
}

// Dismiss ends the session's work. Nothing more goes to the host, and the client gets only a last line,
// which may be empty. It must be called only once.
func (s *Session) Dismiss(line string) {
	s.streams[policy.ToHost].Abandon()
	s.streams[policy.ToClient].dismiss(line)
}

// PacedFor limits a policy's rates to the speeds of serial lines, by End. Output then waits in the core, where an
// interrupt can still drop it, and not in the kernel.
func PacedFor(p *policy.Policy, lineRates [2]int) *policy.Policy {
	if lineRates == [2]int{} {
		return p
	}
	paced := *p
	for end, rate := range lineRates {
		if output := &paced.Outputs[policy.End(end).Receives()]; rate > 0 {
			output.Rate = min(cmp.Or(output.Rate, rate), rate)
		}
	}
	return &paced
}
