package negotiate

// A State is the RFC 1143 state of one option on one connection. The zero value is off.
type State uint8

// The states. The last two have the opposite request queued.
const (
	No State = iota
	Yes
	WantNo
	WantYes
	WantNoThenYes
	WantYesThenNo
)

// A Reply is what a change of [State] obliges us to send.
type Reply uint8

// The replies.
const (
	Silent Reply = iota
	Affirm       // WILL or DO
	Deny         // WONT or DONT
)

type transition struct {
	next  State
	reply Reply
}

// transitions has, for each state, the peer's no and yes, then our own wish for off and on.
var transitions = [...][4]transition{
	No:            {{No, Silent}, {Yes, Affirm}, {No, Silent}, {WantYes, Affirm}},
	Yes:           {{No, Deny}, {Yes, Silent}, {WantNo, Deny}, {Yes, Silent}},
	WantNo:        {{No, Silent}, {No, Silent}, {WantNo, Silent}, {WantNoThenYes, Silent}},
	WantYes:       {{No, Silent}, {Yes, Silent}, {WantYesThenNo, Silent}, {WantYes, Silent}},
	WantNoThenYes: {{WantYes, Affirm}, {Yes, Silent}, {WantNo, Silent}, {WantNoThenYes, Silent}},
	WantYesThenNo: {{No, Silent}, {WantNo, Deny}, {WantYesThenNo, Silent}, {WantYes, Silent}},
}

// Receive applies the peer's yes or no. A new request is granted only if willing is true.
func (s *State) Receive(yes, willing bool) Reply {
	if *s == No && yes && !willing {
		return Deny
	}
	return s.follow(0, yes)
}

// Request asks for the option to be on or off.
func (s *State) Request(on bool) Reply { return s.follow(2, on) }

func (s *State) follow(column int, yes bool) Reply {
	if yes {
		column++
	}
	t := transitions[*s][column]
	*s = t.next
	return t.reply
}
