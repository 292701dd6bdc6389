// Package nvt is the proxy as an end of a Telnet connection: it decodes, answers negotiation, and adds and
// removes the NUL that follows a CR on its own. Only [Conn] does I/O.
package nvt

import (
	"bytes"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// An End is one side of a Telnet connection. The zero value refuses every option.
//
// [End.Next] and [End.Unframe] only read what has been agreed. So one goroutine may call them with no
// lock, if it is also the only one to call [End.Answer].
type End struct {
	Options
	// Terminal is the type to give, once TERMINAL-TYPE is agreed.
	Terminal string

	decoder  codec.Decoder
	subs     Collector
	received Unframer
	sent     Unframer // for data that comes framed already

	window       Window
	hasWindow    bool
	windowIsTold bool
}

// An Event is a piece of what the other end has sent.
type Event struct {
	codec.Event
	// Payload is that of a subnegotiation which this event completes. It is nil otherwise.
	Payload []byte
}

// Next returns the first event in wire, and what follows it.
func (e *End) Next(wire []byte) (event Event, rest []byte) {
	decoded, n := e.decoder.Next(wire)
	event.Event = decoded
	if payload, whole := e.subs.Add(decoded); whole {
		event.Payload = payload
	}
	if decoded.Kind == codec.Data {
		e.refusals = 0
	}
	return event, wire[n:]
}

// Unfinished gives up the bytes of a command that has only begun.
func (e *End) Unfinished() []byte { return e.decoder.Flush() }

// Answer returns what this end owes for an event: a verb, its terminal's type, or its window.
func (e *End) Answer(event Event) []byte {
	switch {
	case event.Kind == codec.Negotiation:
		return append(e.answerVerb(event.Command, event.Option), e.tellWindow()...)
	case event.Option == codec.TerminalType && bytes.Equal(event.Payload, []byte{TerminalSend}) && e.On(codec.WILL, codec.TerminalType):
		return codec.AppendSub(nil, codec.TerminalType, append([]byte{TerminalIs}, e.Terminal...))
	}
	return nil
}

// The first byte of a TERMINAL-TYPE subnegotiation.
const (
	TerminalIs   = 0
	TerminalSend = 1
)

// Resize returns what tells the other end of a new window, if it has asked. Otherwise it is told when it does.
func (e *End) Resize(window Window) []byte {
	e.windowIsTold = e.windowIsTold && window == e.window
	e.window = window
	e.hasWindow = true
	return e.tellWindow()
}

func (e *End) tellWindow() []byte {
	if !e.On(codec.WILL, codec.NAWS) {
		e.windowIsTold = false
		return nil
	}
	if e.windowIsTold || !e.hasWindow {
		return nil
	}
	e.windowIsTold = true
	return e.window.Append(nil)
}

// SendsBinary reports whether BINARY is agreed for what this end sends.
func (e *End) SendsBinary() bool { return e.On(codec.WILL, codec.Binary) }

// ReceivesBinary reports the same for what it receives.
func (e *End) ReceivesBinary() bool { return e.On(codec.DO, codec.Binary) }

// Unframe appends received data as its sender meant it. Dst may be the start of data's own memory.
func (e *End) Unframe(dst, data []byte) []byte {
	return e.received.Append(dst, data, e.ReceivesBinary())
}

// NeedsFraming reports whether [End.Frame] would change data. If not, the data counts as sent.
func (e *End) NeedsFraming(data []byte) bool {
	addsNUL := !e.SendsBinary() && (e.sent.afterCR && data[0] != ascii.LF || bareCR(data) >= 0)
	if addsNUL || bytes.IndexByte(data, byte(codec.IAC)) >= 0 {
		return true
	}
	e.sent.afterCR = data[len(data)-1] == ascii.CR && !e.SendsBinary()
	return false
}

// Frame appends data, which is not empty, so that the other end gets back exactly the same bytes.
// The NUL of a CR that comes last waits for the next byte, since that may be LF.
func (e *End) Frame(dst, data []byte) []byte {
	if e.SendsBinary() {
		e.sent.afterCR = false
		return codec.AppendData(dst, data)
	}
	if e.sent.afterCR && data[0] != ascii.LF {
		dst = append(dst, ascii.NUL)
	}
	e.sent.afterCR = data[len(data)-1] == ascii.CR
	for i := bareCR(data); i >= 0; i = bareCR(data) {
		dst = append(codec.AppendData(dst, data[:i+1]), ascii.NUL)
		data = data[i+1:]
	}
	return codec.AppendData(dst, data)
}

// Reframe appends data, which is not empty, from the wire of another connection. Framing changes only
// once it is settled that this connection's BINARY differs from that one's.
func (e *End) Reframe(dst, wire []byte, wasBinary bool) []byte {
	state := e.State(codec.WILL, codec.Binary)
	if !wasBinary || state != negotiate.No {
		return e.sent.Append(dst, wire, wasBinary || state != negotiate.Yes)
	}
	// The other end drops a NUL after CR, so one that is data needs another.
	if e.sent.afterCR && wire[0] == ascii.NUL {
		dst = append(dst, ascii.NUL)
	}
	e.sent.afterCR = wire[len(wire)-1] == ascii.CR
	return append(dst, bytes.ReplaceAll(wire, crNUL, []byte("\r\x00\x00"))...)
}
