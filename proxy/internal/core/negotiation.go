package core

import (
	"cmp"
	"fmt"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

func (st *Stream) takeVerb(event codec.Event, now time.Duration) error {
	s, from := st.session, st.direction.Sender()
	verb, option := event.Command, event.Option
	st.ownWork += negotiationWork
	concerns := negotiate.VerbDirection(from, verb)
	switch {
	case s.query.intercepts(from, event):
		st.trace(event, "a late answer to the proxy")
		st.swallow()
	case s.policy.Refuses(option):
		st.trace(event, "refused by the policy")
		st.swallow()
		if verb.Affirms() {
			s.say(negotiate.Message{To: from, Command: verb.Answer(false), Option: option})
		}
		return st.countCommand(now)
	case s.negotiator.Owns(concerns, option):
		st.trace(event, "owned by the proxy")
		st.swallow()
		before := s.Outcome(concerns, option)
		s.say(s.negotiator.Verb(from, verb, option)...)
		st.optionChanged(concerns, option, before)
		return st.countCommand(now)
	default:
		st.trace(event, "relayed")
		st.relay(command, event.Wire)
		s.watchVerb(from, verb, option)
		if option.IsNAO() && s.streams[concerns].formatter != nil {
			s.negotiator.Verb(from, verb, option)
			st.applyChange(concerns, option)
		}
	}
	return nil
}

// takeValue acts on the whole payload of an owned subnegotiation, and returns why it could not.
func (st *Stream) takeValue(option codec.Option, payload []byte) error {
	if len(payload) == 0 || codec.Role(payload[0]) > codec.DS {
		return errNoRole
	}
	s, from, role := st.session, st.direction.Sender(), codec.Role(payload[0])
	value, err := codec.ParseValue(option, payload[1:])
	if err != nil {
		return err
	}
	concerns := negotiate.RoleDirection(from, role)
	before := s.Outcome(concerns, option)
	messages, err := s.negotiator.Value(from, role, option, value)
	if err != nil {
		return err
	}
	if s.observer.Tracing() {
		said := negotiate.Message{Command: codec.SB, Option: option, Role: role, Value: value}
		s.observer.Trace(fmt.Sprintf("%s: %s, owned by the proxy", from, said))
	}
	s.say(messages...)
	st.optionChanged(concerns, option, before)
	return nil
}

// overhearValue follows a value that the ends give each other, since the options that the proxy handles may depend on it.
func (st *Stream) overhearValue(option codec.Option, payload []byte) {
	if len(payload) == 0 || codec.Role(payload[0]) > codec.DS {
		return
	}
	s, from, role := st.session, st.direction.Sender(), codec.Role(payload[0])
	concerns := negotiate.RoleDirection(from, role)
	value, err := codec.ParseValue(option, payload[1:])
	if err == nil && s.streams[concerns].formatter != nil {
		_, _ = s.negotiator.Value(from, role, option, value) // one that is passed gives neither messages nor errors
		st.applyChange(concerns, option)
	}
}

// applyChange applies a sender's change from its place in the stream, and a receiver's at once.
func (st *Stream) applyChange(d policy.Direction, option codec.Option) {
	if d == st.direction {
		st.push(piece{kind: senderValue, option: option, value: new(st.session.negotiator.SenderValue(d, option))})
	} else {
		st.opposite().reassign()
	}
}

func (st *Stream) optionChanged(d policy.Direction, option codec.Option, before policy.Outcome) {
	s := st.session
	st.applyChange(d, option)
	if after := s.Outcome(d, option); after != before && s.observer.Tracing() {
		s.observer.Trace(fmt.Sprintf("%s %s: handler is the %s, value %s, because %s",
			d, policy.Key(option), after.Handler.Name(d), after.Value, s.negotiator.Why(d, option)))
	}
}

func (st *Stream) countCommand(now time.Duration) error {
	st.flood.count(now)
	if st.flood.exceeded() {
		return fmt.Errorf("negotiation flood: the %s sent more than %d commands for owned options within a second",
			st.direction.Sender(), maxCommandsPerSecond)
	}
	return nil
}

// SetWindow gives the client's window as it is known outside Telnet. Rendering uses it while NAWS says none.
func (s *Session) SetWindow(columns, lines uint16) {
	s.knownWindow = [2]uint16{columns, lines}
	s.renderInWindow()
}

func (s *Session) renderInWindow() {
	if f := s.streams[policy.ToClient].formatter; f != nil {
		f.RenderIn(cmp.Or(s.window[0], s.knownWindow[0]), cmp.Or(s.window[1], s.knownWindow[1]))
	}
}

func (s *Session) resize(columns, lines uint16) {
	s.window = [2]uint16{columns, lines}
	if f := s.streams[policy.ToClient].formatter; f != nil {
		f.Printer.SetWindow(columns, lines)
		s.renderInWindow()
	}
	s.say(s.negotiator.Resize(columns, lines)...)
	for d := range s.streams {
		s.streams[d].reassign()
	}
}
