package negotiate

import (
	"cmp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A leg is one option between the proxy and one end.
type leg struct {
	state    State
	declined bool // the end has refused, so it is not asked again
	relayed  bool // the proxy has asked the end only because the other end asked

	value codec.Value // what the end said last
	heard string      // what the proxy said last, as on the wire
	turns uint8       // times that a sender took or gave up the work, since the receiver last changed
}

// Two proxies whose messages have crossed would hand an option back and forth for ever. After this many turns, the
// receiving proxy sticks to one answer: the value that is wanted, or else 0. Either is right whatever the sender says.
// A sender that says 0 does the work, and otherwise the proxy or its receiver does.
const maxTurns = 8

// An option is one NAO option in one direction.
type option struct {
	code      codec.Option
	direction policy.Direction
	mode      policy.Mode
	own       codec.Value // the policy's value
	legs      *[2]leg     // by End
	stops     stopDuty    // for a tab character
	deaf      bool        // the receiver never hears the sender's suggestion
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
	l, other := &o.legs[from], from.Sends().Receiver()
	before, isAck := l.state, o.isWithdrawing(from)
	out := o.say(nil, from, l.state.Receive(yes, o.mode != policy.Refuse))
	switch {
	case !yes && isAck: // it only acknowledges the proxy's own no
	case !yes:
		*l = leg{state: l.state, declined: before != Yes}
		// What was asked on this end's behalf is withdrawn too, unless the other end has given a value.
		// That end may be a proxy, which would otherwise go on counting on this one.
		if before == Yes && o.legs[other].relayed && o.legs[other].value.Kind == codec.Absent {
			out = o.say(out, other, o.legs[other].state.Request(false))
			o.legs[other] = leg{state: o.legs[other].state}
		}
	case before == No:
		out = o.relayRequest(out, from)
	}
	return out
}

// relayRequest asks the other end on behalf of one that wants the option.
func (o option) relayRequest(out []Message, from policy.End) []Message {
	other := from.Sends().Receiver()
	l := &o.legs[other]
	if !o.mediates() || l.declined || l.state == Yes || l.state == WantYes {
		return out
	}
	l.relayed = true
	return o.ask(out, other)
}

// isWithdrawing reports whether the proxy's no is on its way to an end.
func (o option) isWithdrawing(end policy.End) bool {
	return o.legs[end].state == WantNo || o.legs[end].state == WantNoThenYes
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
	case o.receiverOffers() && !o.claimsTab(senderValue) && !o.keepsSuggestion(senderValue):
		return policy.Receiver
	}
	return policy.Proxy
}

func (o option) receiverOffers() bool {
	return o.mediates() && o.receiver().state == Yes && !o.receiver().value.IsSuggestion()
}

func (o option) keepsSuggestion(senderValue codec.Value) bool {
	return o.deaf && o.mode == policy.Fallback && senderValue.IsSpecific()
}

func (o option) valueInForce(senderValue codec.Value) codec.Value {
	followsSuggestions := o.mode == policy.Fallback || o.mode == policy.Pass
	switch {
	case followsSuggestions && o.receiver().value.IsSpecific():
		return o.receiver().value
	case followsSuggestions && senderValue.IsSpecific():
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
		} else if outcome.Value == senderValue && replacesCharacter(senderValue) {
			outcome.Handler = policy.Receiver
		}
	}
	// In fallback a receiver is not told the policy's value, and so does not replace the character in that way.
	if outcome.Handler == policy.Receiver && o.mode == policy.Fallback && replacesCharacter(outcome.Value) {
		outcome.Value = senderValue
	}
	// A sender that only pads or delays its tabs still sends them. If the tab option is in mode pass, the sender cannot
	// know that the proxy handles the stops.
	passedAround := o.mode == policy.Pass && outcome.Handler == policy.Sender && o.claimsTab(senderValue)
	if passedAround || outcome.Handler == policy.Sender && o.mustSimulate(outcome) {
		return policy.Outcome{Handler: policy.Proxy, Value: codec.Value{Kind: codec.Simulate}}
	}
	return outcome
}

func replacesCharacter(value codec.Value) bool {
	return value.Kind == codec.Space || value.Kind == codec.Newline || value.Kind == codec.Discard
}

// isOverheard reports whether the ends have agreed to an option that is passed.
func (o option) isOverheard() bool {
	return o.mode == policy.Pass && o.sender().state == Yes && o.receiver().state == Yes
}

// meansLF reports whether negotiation shows that a bare LF means "move down", in the two cases that an outcome does not
// show. A sender that has said 0 does the work even under enforce, since the sender wins when both want it. And an end
// may request the simulation that the policy does anyway.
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
	case o.receiverOffers() && o.keepsSuggestion(o.sender().value):
		return "a shared host does not hear a client's suggestion"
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

// hasNothingToDo reports whether the work has fallen to the proxy with no value. It must not claim such work,
// since its receiver may be another proxy that has one.
func (o option) hasNothingToDo() bool {
	senderValue := o.sender().value
	outcome := o.outcome(senderValue)
	return o.mediates() && outcome.Handler == policy.Proxy && !outcome.Value.IsSpecific() && !o.claimsTab(senderValue)
}

func (o option) forReceiver() codec.Value {
	receiver, hint := o.receiver(), o.hint(o.sender())
	switch {
	case o.handler(o.sender().value) != policy.Receiver && !o.hasNothingToDo():
		return self
	case receiver.heard != "" || receiver.value.Kind != codec.Absent:
		return cmp.Or(hint, anyWay)
	}
	return hint
}

func (o option) forSender() codec.Value {
	sender, hint := o.sender(), o.hint(o.receiver())
	isSettled, hasWish := sender.turns == maxTurns, o.receiver().value.IsSpecific() && hint.IsSpecific()
	switch {
	case !o.mediates():
		return self
	case hasWish && (isSettled || sender.value == anyWay):
		return hint
	case isSettled:
		return self
	case o.hasNothingToDo() && sender.heard != "":
		return anyWay
	case sender.value.IsSuggestion():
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
