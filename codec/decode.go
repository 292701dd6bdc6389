package codec

import "bytes"

// An EventKind says which fields of an [Event] are set.
type EventKind uint8

// A subnegotiation of any length streams as SubBegin, any number of SubData, and SubEnd.
const (
	NoEvent     EventKind = iota // the input ended inside a command
	Data                         // Data
	Signal                       // Command: one that names no option, such as GA
	Negotiation                  // Command and Option
	SubBegin                     // Option; 255 if IAC came in its place, and that IAC is not part of this event
	SubData                      // Option and Data
	SubEnd                       // Option, and Command is SE
	SubCut                       // Option: another command ended it, and is the next event
)

// An Event is one piece of a Telnet stream. Its slices point into the input or
// into the [Decoder], and are valid until that decoder's next call.
type Event struct {
	Kind    EventKind
	Command Command
	Option  Option
	// Data has IAC doubling removed. A byte 255 is always an event of its own.
	Data []byte
	// Wire is the bytes as they came. The Wire of all events, joined, is the input.
	Wire []byte
}

// A Decoder splits a Telnet stream into events, however the stream is split into reads. It accepts any input without
// error. The zero value is ready for the start of a stream.
type Decoder struct {
	command [3]byte
	length  uint8
	inSub   bool
	option  Option
}

// Next returns the first event in src and the number of bytes that it used.
// Call it again with the rest until none is left.
func (d *Decoder) Next(src []byte) (Event, int) {
	if d.length == 0 && len(src) > 0 && Command(src[0]) != IAC {
		if end := bytes.IndexByte(src, byte(IAC)); end >= 0 {
			src = src[:end]
		}
		return d.data(src, src), len(src)
	}
	for i, b := range src {
		switch next := Command(b); {
		case d.length == 1 && d.inSub && next != IAC && next != SE:
			d.inSub = false
			return Event{Kind: SubCut, Option: d.option}, i
		case d.length == 2 && Command(d.command[1]) == SB && next == IAC:
			return d.beginSub(Option(IAC)), i
		}
		d.command[d.length] = b
		d.length++
		if d.length == 3 || d.length == 2 && (Command(b) < SB || Command(b) == IAC) {
			return d.completeCommand(), i + 1
		}
	}
	return Event{}, len(src)
}

// Buffered returns how many bytes of an unfinished command the decoder holds.
func (d *Decoder) Buffered() int { return int(d.length) }

// Flush removes and returns the bytes of an unfinished command. Call it at the end of the stream.
func (d *Decoder) Flush() []byte {
	wire := d.command[:d.length:d.length]
	d.length = 0
	return wire
}

func (d *Decoder) completeCommand() Event {
	command, option := Command(d.command[1]), Option(d.command[2])
	switch {
	case command == IAC:
		return d.data(d.command[1:2:2], d.Flush())
	case command == SB:
		return d.beginSub(option)
	case command == SE && d.inSub:
		d.inSub = false
		return Event{Kind: SubEnd, Command: SE, Option: d.option, Wire: d.Flush()}
	case command > SB:
		return Event{Kind: Negotiation, Command: command, Option: option, Wire: d.Flush()}
	}
	return Event{Kind: Signal, Command: command, Wire: d.Flush()}
}

func (d *Decoder) beginSub(option Option) Event {
	d.inSub, d.option = true, option
	return Event{Kind: SubBegin, Command: SB, Option: option, Wire: d.Flush()}
}

func (d *Decoder) data(data, wire []byte) Event {
	if d.inSub {
		return Event{Kind: SubData, Option: d.option, Data: data, Wire: wire}
	}
	return Event{Kind: Data, Data: data, Wire: wire}
}
