// Package negotiate decides who handles each NAO option of a session, and what
// the proxy says to each end about it. It does no I/O.
package negotiate

import (
	"errors"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A Negotiator holds the NAO state of one session. Methods that take input return the messages to send, in order. An
// option in mode pass is only observed, and produces no messages.
type Negotiator struct {
	policy     *policy.Policy
	window     [2]uint16 // the client's columns and lines; zero if unknown
	sharedHost bool
	// Most sessions never negotiate, so this is made on first use.
	legs *[2][codec.NAOCount][2]leg
}

// New returns the negotiator for a new session.
func New(p *policy.Policy) *Negotiator { return &Negotiator{policy: p} }

// ShareHost says that the host has other clients too, and so is never told this one's suggestions
// about what it sends. The proxy then does that work itself.
func (n *Negotiator) ShareHost() { n.sharedHost = true }

// Owns reports whether the proxy negotiates an option itself in a direction.
func (n *Negotiator) Owns(d policy.Direction, o codec.Option) bool {
	return o.IsNAO() && n.policy.Outputs[d].Setting(o).Mode != policy.Pass
}

// Open returns the requests that the policy offers when the session opens.
func (n *Negotiator) Open() (out []Message) {
	for d := range policy.Direction(2) {
		for _, o := range codec.NAOOptions() {
			for end := range policy.End(2) {
				if n.offers(d, o, end) {
					out = n.change(d, o).ask(out, end)
				}
			}
		}
	}
	return out
}

// Accepts reports whether the proxy agrees to an option when an end asks for it.
func (n *Negotiator) Accepts(d policy.Direction, o codec.Option) bool {
	return n.Owns(d, o) && n.policy.Outputs[d].Setting(o).Mode != policy.Refuse && !n.policy.Refuses(o)
}

func (n *Negotiator) offers(d policy.Direction, o codec.Option, to policy.End) bool {
	return n.Accepts(d, o) && n.policy.Outputs[d].Setting(o).Offer[to]
}

// SetPolicy switches to another policy. It turns off the options that the new policy refuses, makes its new offers, and
// sends its values.
func (n *Negotiator) SetPolicy(p *policy.Policy) (out []Message) {
	before := New(n.policy)
	n.policy = p
	for d := range policy.Direction(2) {
		for _, o := range codec.NAOOptions() {
			for end := range policy.End(2) {
				switch {
				case before.Accepts(d, o) && !n.Accepts(d, o):
					out = n.change(d, o).withdraw(out, end)
				case n.offers(d, o, end) && !before.offers(d, o, end):
					out = n.change(d, o).ask(out, end)
				}
			}
			if n.Accepts(d, o) {
				out = n.view(d, o).announce(out)
			}
		}
	}
	return out
}

// Verb applies an end's WILL, WONT, DO or DONT, and returns the messages that follow from it.
func (n *Negotiator) Verb(from policy.End, verb codec.Command, o codec.Option) []Message {
	d := VerbDirection(from, verb)
	switch {
	case !o.IsNAO():
		return nil
	case !n.Owns(d, o):
		n.change(d, o).overhearVerb(from, verb.Affirms())
		return nil
	}
	return n.announce(n.change(d, o).receiveVerb(from, verb.Affirms()), d, o)
}

// announce also announces the matching tab character, whose handler depends on who handles the stops.
func (n *Negotiator) announce(out []Message, d policy.Direction, o codec.Option) []Message {
	out = n.view(d, o).announce(out)
	if tab, ok := tabOf[o]; ok && n.Owns(d, tab) {
		out = n.view(d, tab).announce(out)
	}
	return out
}

// Value applies a valid value from an end. After an error, nothing has changed.
func (n *Negotiator) Value(from policy.End, role codec.Role, o codec.Option, value codec.Value) ([]Message, error) {
	d := RoleDirection(from, role)
	switch {
	case !o.IsNAO():
		return nil, nil
	case !n.Owns(d, o):
		n.change(d, o).legs[from] = leg{state: Yes, value: value}
		return nil, nil
	case n.view(d, o).isWithdrawing(from):
		// This value was sent before the end saw the proxy's withdrawal, and would have prevented it. So the end is
		// asked again.
		return n.view(d, o).ask(nil, from), nil
	case !n.change(d, o).receiveValue(from, value):
		return nil, errors.New("the option is not agreed")
	}
	return n.announce(nil, d, o), nil
}

// Resize sets the client's window size, which auto follows. Zero means unknown.
func (n *Negotiator) Resize(columns, lines uint16) (out []Message) {
	n.window = [2]uint16{columns, lines}
	for d := range policy.Direction(2) {
		for _, o := range [...]codec.Option{codec.NAOL, codec.NAOP} {
			if n.Owns(d, o) {
				out = n.announce(out, d, o)
			}
		}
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

// Work returns the outcomes that formatting must follow, for data that the sender sent while its values were
// senderValues. They include what the ends have agreed between themselves about options that are passed.
// MeansLF is true if the negotiation has made a bare LF the sender's way to move down.
func (n *Negotiator) Work(
	d policy.Direction, senderValues *[codec.NAOCount]codec.Value,
) (outcomes policy.Outcomes, meansLF bool) {
	for i, o := range codec.NAOOptions() {
		view := n.viewAlone(d, o)
		if stops, ok := stopsOf[o]; ok {
			view.stops = n.viewAlone(d, stops).stopDuty(senderValues[stops.NAOIndex()])
		}
		outcomes[i] = view.work(senderValues[i])
		meansLF = meansLF || view.meansLF(senderValues[i])
	}
	return outcomes, meansLF
}

// Why says in a few words why an option has its present handler.
func (n *Negotiator) Why(d policy.Direction, o codec.Option) string { return n.view(d, o).why() }

// unnegotiated is a shared stand-in for the legs until a session negotiates. That is safe, since a leg that is off is
// never written to.
var unnegotiated [2]leg

func (n *Negotiator) view(d policy.Direction, o codec.Option) option {
	view := n.viewAlone(d, o)
	if code, ok := stopsOf[o]; ok {
		stops := n.viewAlone(d, code)
		view.stops = stops.stopDuty(stops.sender().value)
	}
	return view
}

// viewAlone leaves out what other options mean for this one.
func (n *Negotiator) viewAlone(d policy.Direction, o codec.Option) option {
	setting := n.policy.Outputs[d].Setting(o)
	if setting.Auto && n.window[o.NAOIndex()] > 0 {
		setting.Value = codec.Value{Kind: codec.Size, N: n.window[o.NAOIndex()]}
	}
	view := option{code: o, direction: d, mode: setting.Mode, own: setting.Value, legs: &unnegotiated}
	view.deaf = n.sharedHost && d == policy.ToHost
	if n.legs != nil && o.IsNAO() {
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
