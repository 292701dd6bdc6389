package visible

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
)

// A Telnet shows one direction of a Telnet connection, however it is cut into reads.
type Telnet struct {
	// Private hides data, and the subnegotiations that could hold a user name or a password. Only their length is
	// shown.
	Private bool

	decoder codec.Decoder
	inSub   int // bytes of the subnegotiation so far
}

// No real window size, NAO value or terminal type is longer than this. Anything beyond it could be session data, so a
// private view hides it.
const longestPublicSub = 256

// Append appends the view of wire, with lineBreak as for [Append].
func (t *Telnet) Append(dst, wire []byte, lineBreak string) []byte {
	hidden := 0
	sayHidden := func() {
		if hidden > 0 {
			dst, hidden = fmt.Appendf(dst, "<hidden x%d>", hidden), 0
		}
	}
	for len(wire) > 0 {
		event, n := t.decoder.Next(wire)
		wire = wire[n:]
		if t.hides(event) {
			hidden += len(event.Data)
			continue
		}
		sayHidden()
		dst = t.appendEvent(dst, event, lineBreak)
	}
	sayHidden()
	return dst
}

func (t *Telnet) hides(event codec.Event) bool {
	public := event.Option.IsNAO() || event.Option == codec.NAWS || event.Option == codec.TerminalType
	return t.Private && (event.Kind == codec.Data ||
		event.Kind == codec.SubData && (!public || t.inSub+len(event.Data) > longestPublicSub))
}

func (t *Telnet) appendEvent(dst []byte, event codec.Event, lineBreak string) []byte {
	switch event.Kind {
	case codec.Data:
		return Append(dst, event.Data, lineBreak)
	case codec.Signal:
		return fmt.Appendf(dst, "<IAC %s>", event.Command)
	case codec.Negotiation:
		return fmt.Appendf(dst, "<IAC %s %s>", event.Command, event.Option)
	case codec.SubBegin:
		t.inSub = 0
		return fmt.Appendf(dst, "<IAC SB %s ", event.Option)
	case codec.SubData:
		return t.appendPayload(dst, event.Option, event.Data)
	case codec.SubEnd:
		return append(dst, subEnd...)
	case codec.SubCut:
		return append(dst, subCut...)
	default:
		return dst
	}
}

func (t *Telnet) appendPayload(dst []byte, option codec.Option, payload []byte) []byte {
	for i, b := range payload {
		first := t.inSub == 0 && b <= 1
		t.inSub++
		switch {
		case first && option.IsNAO():
			dst = fmt.Appendf(dst, "%s ", codec.Role(b))
		case first && option == codec.TerminalType:
			dst = append(dst, [...]string{"IS ", "SEND "}[b]...)
		case option == codec.TerminalType:
			t.inSub += len(payload) - i - 1
			return append(Append(dst, payload[i:], ""), ' ')
		default:
			dst = fmt.Appendf(dst, "%d ", b)
		}
	}
	return dst
}
