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

	// LeftOpen is set once a private view has had to hide a value, because its sender did not end it properly.
	LeftOpen bool
	// Distrusts makes a private view hide all values. That is for what the proxy relays after LeftOpen, since it may
	// close the subnegotiation itself, and what was typed into it would then look like a proper value.
	Distrusts bool

	decoder codec.Decoder
	inSub   int    // bytes of the subnegotiation so far
	held    []byte // of a value that a private view shows only once it has proved to be whole
}

// No real window size, NAO value or terminal type is longer than this.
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
		switch {
		case !t.Private, event.Kind == codec.NoEvent:
		case event.Kind == codec.Data:
			hidden += len(event.Data)
			continue
		case event.Kind == codec.SubData:
			var count int
			dst, count = t.holdPayload(dst, event)
			hidden += count
			continue
		case event.Kind == codec.Signal && event.Command < firstCommand:
			event.Command = 0 // this is no command, but a key that was typed after a byte 255
		case len(t.held) > 0 && !t.Distrusts && isWholeValue(event, t.held):
			dst = t.appendPayload(dst, event.Option, t.held)
			t.held = nil
		case len(t.held) > 0:
			hidden += len(t.held)
			t.held, t.LeftOpen = nil, true
		}
		sayHidden()
		dst = t.appendEvent(dst, event, lineBreak)
	}
	sayHidden()
	return dst
}

const firstCommand = 236

// holdPayload keeps back what may be a public value, and returns how many bytes are certain to be hidden.
func (t *Telnet) holdPayload(dst []byte, event codec.Event) (_ []byte, hidden int) {
	payload := event.Data
	if event.Option.IsNAO() && t.inSub == 0 && len(t.held) == 0 && payload[0] <= byte(codec.DS) {
		// A replay needs the role, which decides who gets the rest.
		dst, payload = t.appendPayload(dst, event.Option, payload[:1]), payload[1:]
	}
	isPublic := event.Option.IsNAO() || event.Option == codec.NAWS || event.Option == codec.TerminalType
	if isPublic && !t.Distrusts && t.inSub+len(t.held)+len(payload) <= longestPublicSub {
		t.held = append(t.held, payload...)
		return dst, 0
	}
	hidden = len(t.held) + len(payload)
	t.held, t.inSub, t.LeftOpen = nil, t.inSub+hidden, t.LeftOpen || isPublic
	return dst, hidden
}

// isWholeValue reports whether an event properly ends a subnegotiation with this payload.
func isWholeValue(end codec.Event, payload []byte) bool {
	const windowSize = 4
	return end.Kind == codec.SubEnd && (end.Option != codec.NAWS || len(payload) == windowSize)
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
