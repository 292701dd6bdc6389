// Package core is a session without its sockets and clock: bytes and the time go
// in, and bytes come out, with word of what to wait for next. A caller must not
// use the two streams of one session at the same time.
package core

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// An Observer hears what happens in a session. It is never given session data.
type Observer interface {
	// Tracing reports whether Trace is worth calling.
	Tracing() bool
	Trace(line string)
	StoodAside(line string)
	Warn(line string)
	InvalidNegotiation(option codec.Option)
	Worked(option codec.Option, times uint64)
	AnsweredPager()
}

// A Session joins the two streams through what they negotiate.
type Session struct {
	policy              *policy.Policy
	observer            Observer
	negotiator          *negotiate.Negotiator
	query               *TerminalQuery // nil unless the client still owes an answer
	plain               *plainClient   // nil unless there is such work
	streams             [2]Stream
	agreements          agreements
	transfers           transfer.Tracker
	window, knownWindow [2]uint16 // columns and lines: by NAWS, and by [Session.SetWindow]
	tunnelled           bool
	shared              bool
	escape              byte // zero is none
	afterEscape         bool // the client's next key is a command
	warnedOfComPort     bool
}

// New starts a session.
func New(p *policy.Policy, observer Observer, client Client) *Session {
	s := &Session{policy: p, observer: observer, negotiator: negotiate.New(p), shared: client.Shared, escape: client.Escape}
	if client.Query != nil && !client.Query.Settled() {
		s.query = client.Query
	}
	if client.Plain.FrameEnter || client.Plain.Echo {
		s.plain = &plainClient{PlainClient: client.Plain}
	}
	s.tunnelled = p.IsTransparent() && s.query == nil && s.plain == nil && s.escape == 0
	for d := range policy.Direction(2) {
		output := &p.Outputs[d]
		s.streams[d] = Stream{session: s, direction: d, pacer: newPacer(output.Rate)}
		if output.Formats() {
			s.streams[d].formatter = engine.New(output)
			s.streams[d].formatter.SetDirection(d)
		}
		if output.DiscardOn != "" {
			s.streams[d].discarder = &discarder{}
		}
	}
	s.say(s.negotiator.Open()...)
	return s
}

// Stream returns one direction of the session.
func (s *Session) Stream(d policy.Direction) *Stream { return &s.streams[d] }

// Outcome returns who handles an option now, and how.
func (s *Session) Outcome(d policy.Direction, option codec.Option) policy.Outcome {
	return s.negotiator.Outcome(d, option, s.negotiator.SenderValue(d, option))
}

// say queues what the proxy itself says. It goes out at the next event boundary, ahead of held data.
func (s *Session) say(messages ...negotiate.Message) {
	for _, message := range messages {
		stream := &s.streams[message.To.Receives()]
		if stream.closed || s.tunnelled {
			continue
		}
		stream.replies = message.Append(stream.replies)
		stream.needsStep = true
		if s.observer.Tracing() {
			s.observer.Trace(fmt.Sprintf("proxy to %s: %s", message.To, message))
		}
	}
}

// tunnel stops all decoding and adding, for good.
func (s *Session) tunnel(why string) {
	s.tunnelled = true
	for d := range s.streams {
		stream := &s.streams[d]
		stream.replies = nil
		stream.endWaiting()
	}
	s.observer.StoodAside(why + ", so the rest of the session is tunnelled")
}
