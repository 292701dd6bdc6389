package negotiate

import (
	"fmt"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A Message is a verb or a NAO subnegotiation that the proxy says to one end.
type Message struct {
	To      policy.End
	Command codec.Command // a verb, or SB
	Option  codec.Option
	Role    codec.Role  // for SB
	Value   codec.Value // for SB
}

// Append appends the message's wire form.
func (m Message) Append(dst []byte) []byte {
	if m.Command != codec.SB {
		return codec.AppendNegotiation(dst, m.Command, m.Option)
	}
	return codec.AppendSub(dst, m.Option, codec.AppendValue([]byte{byte(m.Role)}, m.Option, m.Value))
}

// String returns the message in the words of the RFCs, such as "SB NAOHTD DS 253 (simulate)".
func (m Message) String() string {
	if m.Command != codec.SB {
		return fmt.Sprint(m.Command, " ", m.Option)
	}
	numbers := strings.Trim(fmt.Sprintf("%d", codec.AppendValue(nil, m.Option, m.Value)), "[]")
	return fmt.Sprintf("SB %s %s %s (%s)", m.Option, m.Role, numbers, m.Value)
}

// VerbDirection returns the direction that a NAO verb concerns: the sender says DO and DONT.
func VerbDirection(from policy.End, verb codec.Command) policy.Direction {
	if verb == codec.DO || verb == codec.DONT {
		return from.Sends()
	}
	return from.Receives()
}

// RoleDirection returns the direction that a NAO subnegotiation concerns: the sender says DS.
func RoleDirection(from policy.End, role codec.Role) policy.Direction {
	if role == codec.DS {
		return from.Sends()
	}
	return from.Receives()
}
