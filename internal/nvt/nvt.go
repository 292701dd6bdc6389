// Package nvt lets the proxy act as one end of a Telnet connection. It decodes, answers negotiation, and adds and
// removes the NUL that follows a bare CR. Only [Conn] does I/O.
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

// Unfinished removes and returns the bytes of an incomplete command.
func (e *End) Unfinished() []byte { return e.decoder.Flush() }

// Answer returns the reply that an event needs: a negotiation verb, the terminal type or the window size.
func (e *End) Answer(event Event) []byte {
	switch {
	case event.Kind == codec.Negotiation:
		return append(e.answerVerb(event.Command, event.Option), e.tellWindow()...)
	case event.Option == codec.TerminalType && bytes.Equal(event.Payload, []byte{TerminalSend}) &&
		e.On(codec.WILL, codec.TerminalType):
		return codec.AppendSub(nil, codec.TerminalType, append([]byte{TerminalIs}, e.Terminal...))
	}
	return nil
}

// The first byte of a TERMINAL-TYPE subnegotiation.
const (
	TerminalIs   = 0
	TerminalSend = 1
)

// Resize returns the bytes that tell the other end of a new window size. If that end has not asked for NAWS yet, it
// returns nothing, and the size is sent when it does.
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

// Unframe appends received data without the NULs that Telnet adds after a CR. Dst may overlap the start of data.
func (e *End) Unframe(dst, data []byte) []byte {
	return e.received.Append(dst, data, e.ReceivesBinary())
}

// NeedsFraming reports whether [End.Frame] would change data. If it would not, the data is recorded as sent, and the
// caller must not pass it to Frame.
func (e *End) NeedsFraming(data []byte) bool {
	addsNUL := !e.SendsBinary() && (e.sent.afterCR && data[0] != ascii.LF || bareCR(data) >= 0)
	if addsNUL || bytes.IndexByte(data, byte(codec.IAC)) >= 0 {
		return true
	}
	e.sent.afterCR = data[len(data)-1] == ascii.CR && !e.SendsBinary()
	return false
}

// Frame appends data, which must not be empty, encoded so that the other end decodes exactly the same bytes. If data
// ends in CR, the NUL is left until the next call, since the next byte may be LF.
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

// Reframe appends data, which must not be empty, that is already framed for another connection. It changes the framing
// only once negotiation has settled that the two connections differ in BINARY.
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
