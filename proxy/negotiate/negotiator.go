// Package negotiate decides who handles each NAO option of a session, and what
// the proxy says to each end about it. It does no I/O.
package negotiate

import (
	"errors"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A Negotiator holds the NAO state of one session. Methods that take input
// return the messages to send, in order, and ignore options that are passed.
type Negotiator struct {
	policy *policy.Policy
	window [2]uint16 // the client's columns and lines; zero if unknown
	// Most sessions never negotiate, so this is made on first use.
	legs *[2][codec.NAOCount][2]leg
}

// New returns the negotiator for a new session.
func New(p *policy.Policy) *Negotiator { return &Negotiator{policy: p} }

// Owns reports whether the proxy answers for an option in a direction.
func (n *Negotiator) Owns(d policy.Direction, o codec.Option) bool {
	return o.IsNAO() && n.policy.Outputs[d].Setting(o).Mode != policy.Pass
}

// Open returns the requests that the policy offers when the session opens.
func (n *Negotiator) Open() (out []Message) {
	for d := range policy.Direction(2) {
		for _, o := range codec.NAOOptions() {
			setting := n.policy.Outputs[d].Setting(o)
			for end, offered := range setting.Offer {
				if offered && n.Owns(d, o) && setting.Mode != policy.Refuse && !n.policy.Refuses(o) {
					out = n.change(d, o).ask(out, policy.End(end))
				}
			}
		}
	}
	return out
}

// Verb takes WILL, WONT, DO or DONT from an end.
func (n *Negotiator) Verb(from policy.End, verb codec.Command, o codec.Option) []Message {
	d := VerbDirection(from, verb)
	if !n.Owns(d, o) {
		return nil
	}
	option := n.change(d, o)
	return option.announce(option.receiveVerb(from, verb.Affirms()))
}

// Value takes a valid value from an end. After an error, nothing has changed.
func (n *Negotiator) Value(from policy.End, role codec.Role, o codec.Option, value codec.Value) ([]Message, error) {
	d := RoleDirection(from, role)
	if !n.Owns(d, o) {
		return nil, nil
	}
	option := n.change(d, o)
	if !option.receiveValue(from, value) {
		return nil, errors.New("the option is not agreed")
	}
	return option.announce(nil), nil
}

// Resize takes the client's window size, which auto follows. Zero is unknown.
func (n *Negotiator) Resize(columns, lines uint16) (out []Message) {
	n.window = [2]uint16{columns, lines}
	for d := range policy.Direction(2) {
		out = n.view(d, codec.NAOL).announce(out)
		out = n.view(d, codec.NAOP).announce(out)
	}
	return out
}

// SenderValue returns the sender's last value for an option.
func (n *Negotiator) SenderValue(d policy.Direction, o codec.Option) codec.Value {
	return n.view(d, o).sender().value
}

// Outcome returns who handles an option and how, for data that the sender sent
// while its value was senderValue. That trails [Negotiator.SenderValue] while
// earlier data is still held.
func (n *Negotiator) Outcome(d policy.Direction, o codec.Option, senderValue codec.Value) policy.Outcome {
	return n.view(d, o).outcome(senderValue)
}

// Why says in a few words why an option has its present handler.
func (n *Negotiator) Why(d policy.Direction, o codec.Option) string { return n.view(d, o).why() }

// unnegotiated stands in for the legs until there are any. Nothing writes to a leg that is off.
var unnegotiated [2]leg

func (n *Negotiator) view(d policy.Direction, o codec.Option) option {
	setting := n.policy.Outputs[d].Setting(o)
	if setting.Auto && n.window[o.NAOIndex()] > 0 {
		setting.Value = codec.Value{Kind: codec.Size, N: n.window[o.NAOIndex()]}
	}
	view := option{code: o, direction: d, mode: setting.Mode, own: setting.Value, legs: &unnegotiated}
	if n.legs != nil {
		view.legs = &n.legs[d][o.NAOIndex()]
	}
	return view
}

func (n *Negotiator) change(d policy.Direction, o codec.Option) option {
	if n.legs == nil {
		n.legs = new([2][codec.NAOCount][2]leg)
	}
	return n.view(d, o)
}
