package negotiate

import (
	"cmp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A leg is one option between the proxy and one end.
type leg struct {
	state    State
	declined bool // the end has refused or withdrawn, so it is not asked again

	value codec.Value // what the end said last
	heard string      // what the proxy said last, as on the wire
	turns uint8       // times that a sender took or gave up the work, since the receiver last changed
}

// Two proxies whose messages have crossed would hand an option back and forth for
// ever. After this many turns the receiving one keeps saying 0, which is right
// whatever the sender says: it gets the work if both want it.
const maxTurns = 8

// An option is one NAO option in one direction.
type option struct {
	code      codec.Option
	direction policy.Direction
	mode      policy.Mode
	own       codec.Value // the policy's value
	legs      *[2]leg     // by End
	stops     stopDuty    // for a tab character
}

var (
	self   = codec.Value{Kind: codec.Self}
	anyWay = codec.Value{Kind: codec.Keep}
)

func (o option) sender() *leg   { return &o.legs[o.direction.Sender()] }
func (o option) receiver() *leg { return &o.legs[o.direction.Receiver()] }

// mediates reports whether the endpoints may take the work.
func (o option) mediates() bool { return o.mode == policy.Fallback || o.mode == policy.Rewrite }

func (o option) receiveVerb(from policy.End, yes bool) []Message {
	l := &o.legs[from]
	requested := yes && l.state == No

	out := o.say(nil, from, l.state.Receive(yes, o.mode != policy.Refuse))
	if !yes {
		*l = leg{state: l.state, declined: true}
	}
	if other := from.Sends().Receiver(); requested && o.mediates() && !o.legs[other].declined {
		out = o.ask(out, other)
	}
	return out
}

func (o option) receiveValue(from policy.End, value codec.Value) (accepted bool) {
	l, sender := &o.legs[from], o.sender()
	if l.state == WantYes {
		l.state.Receive(true, true)
	}
	switch {
	case l.state != Yes:
		return false
	case l != sender && value != l.value:
		sender.turns = 0
	case l == sender && (value == self) != (l.value == self):
		sender.turns = min(sender.turns+1, maxTurns)
	}
	l.value = value
	return true
}

func (o option) ask(out []Message, end policy.End) []Message {
	return o.say(out, end, o.legs[end].state.Request(true))
}

// withdraw does not wait for the end to acknowledge, since a no needs no answer.
func (o option) withdraw(out []Message, end policy.End) []Message {
	if o.legs[end].state != No {
		out = o.say(out, end, Deny)
	}
	o.legs[end] = leg{}
	return out
}

func (o option) say(out []Message, to policy.End, reply Reply) []Message {
	if reply == Silent {
		return out
	}
	theirVerb := codec.WILL
	if to == o.direction.Sender() {
		theirVerb = codec.DO
	}
	return append(out, Message{To: to, Command: theirVerb.Answer(reply == Affirm), Option: o.code})
}

func (o option) handler(senderValue codec.Value) policy.Handler {
	switch {
	case o.mode == policy.Pass:
		return policy.Nobody
	case o.mediates() && senderValue == self:
		return policy.Sender
	case o.receiverOffers() && !o.takesTab(senderValue):
		return policy.Receiver
	}
	return policy.Proxy
}

func (o option) receiverOffers() bool {
	return o.mediates() && o.receiver().state == Yes && !o.receiver().value.IsSuggestion()
}

func (o option) valueInForce(senderValue codec.Value) codec.Value {
	takesSuggestions := o.mode == policy.Fallback || o.mode == policy.Pass
	switch {
	case takesSuggestions && o.receiver().value.IsSpecific():
		return o.receiver().value
	case takesSuggestions && senderValue.IsSpecific():
		return senderValue
	case o.mode == policy.Pass:
		return codec.Value{}
	}
	return o.own
}

func (o option) outcome(senderValue codec.Value) policy.Outcome {
	if o.mode == policy.Pass {
		return policy.Outcome{}
	}
	outcome := policy.Outcome{Handler: o.handler(senderValue), Value: o.valueInForce(senderValue)}
	if outcome.Handler == policy.Proxy && o.mustSimulate(outcome) {
		outcome.Value = codec.Value{Kind: codec.Simulate}
	}
	return outcome
}

// work is the outcome as formatting needs it.
func (o option) work(senderValue codec.Value) policy.Outcome {
	outcome := o.outcome(senderValue)
	if o.isOverheard() {
		outcome.Value = o.valueInForce(senderValue)
		if senderValue == self {
			outcome.Handler = policy.Sender
		}
	}
	// A sender that only delays its tabs still sends them. Where they are passed, it cannot know that the proxy has the stops.
	passedAround := o.mode == policy.Pass && outcome.Handler == policy.Sender && o.takesTab(senderValue)
	if passedAround || outcome.Handler == policy.Sender && o.mustSimulate(outcome) {
		return policy.Outcome{Handler: policy.Proxy, Value: codec.Value{Kind: codec.Simulate}}
	}
	return outcome
}

// isOverheard reports whether the ends have agreed to an option that is passed.
func (o option) isOverheard() bool {
	return o.mode == policy.Pass && o.sender().state == Yes && o.receiver().state == Yes
}

// meansLF finds the reasons that an outcome may not show. A sender that has said 0 does the work even under
// enforce, since it wins when both want to. And an end may ask for the simulation that the policy has anyway.
func (o option) meansLF(senderValue codec.Value) bool {
	movesDown := o.code == codec.NAOLFD || o.code == codec.NAOVTD || o.code == codec.NAOFFD
	if !movesDown || o.mode == policy.Pass && !o.isOverheard() {
		return false
	}
	asked := senderValue.Kind == codec.Simulate || o.receiver().value.Kind == codec.Simulate
	return senderValue == self || o.code == codec.NAOLFD && asked && o.valueInForce(senderValue).Kind == codec.Simulate
}

// overhearVerb follows an option that the ends negotiate between themselves.
func (o option) overhearVerb(from policy.End, yes bool) {
	if yes {
		o.legs[from].state = Yes
	} else {
		*o.legs = [2]leg{}
	}
}

func (o option) why() string {
	switch handler := o.handler(o.sender().value); {
	case !o.mediates():
		return "the mode is " + o.mode.String()
	case handler == policy.Sender:
		return "the sender said it would handle it"
	case handler == policy.Receiver:
		return "the receiver agreed to handle it"
	case o.receiverOffers():
		return "the receiver does not know the stops that the proxy handles"
	case o.receiver().state == Yes:
		return "the receiver handed it back and the sender did not take it"
	}
	return "neither end has agreed to handle it"
}

// announce tells each agreed leg what it should hear, unless that is what it heard last.
func (o option) announce(out []Message) []Message {
	out = o.tell(out, o.direction.Receiver(), codec.DS, o.forReceiver())
	return o.tell(out, o.direction.Sender(), codec.DR, o.forSender())
}

func (o option) tell(out []Message, to policy.End, role codec.Role, value codec.Value) []Message {
	l := &o.legs[to]
	if l.state != Yes || value.Kind == codec.Absent {
		return out
	}
	if wire := string(codec.AppendValue(nil, o.code, value)); wire != l.heard {
		l.heard = wire
		out = append(out, Message{To: to, Command: codec.SB, Option: o.code, Role: role, Value: value})
	}
	return out
}

// hint is what the proxy passes on from one leg to the other; it may be absent.
func (o option) hint(from *leg) codec.Value {
	switch {
	case o.mode == policy.Rewrite:
		return o.own
	case from.value.IsSuggestion():
		return from.value
	}
	return codec.Value{}
}

func (o option) forReceiver() codec.Value {
	receiver, hint := o.receiver(), o.hint(o.sender())
	switch {
	case o.handler(o.sender().value) != policy.Receiver:
		return self
	case receiver.heard != "" || receiver.value.Kind != codec.Absent:
		return cmp.Or(hint, anyWay)
	}
	return hint
}

func (o option) forSender() codec.Value {
	sender, hint := o.sender(), o.hint(o.receiver())
	switch {
	case !o.mediates() || sender.value.IsSuggestion() || sender.turns == maxTurns:
		return self
	case sender.value == self:
		return cmp.Or(hint, anyWay)
	case o.handler(sender.value) == policy.Proxy && hint.Kind != codec.Absent:
		return hint
	case o.receiver().value == self || sender.heard != "":
		return self
	}
	return codec.Value{}
}
