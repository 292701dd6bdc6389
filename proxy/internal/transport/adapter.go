package transport

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/internal/nvt"
)

const maxReplies = 16 << 10

var errUnreadReplies = errors.New("the other end negotiates without reading the answers")

// An adapter makes an end that does not speak Telnet look like a plain Telnet peer. What is
// written to it is decoded, and its commands are answered through Read.
type adapter struct {
	Conn // that carries the end's own bytes
	role role

	// Only the writer uses these.
	decoder  codec.Decoder
	unframer nvt.Unframer

	mu       sync.Mutex // never held during I/O
	options  nvt.Options
	replies  []byte
	deadline time.Time // the caller's; that of Conn is long past while there are replies
	ended    bool      // Read has failed, so nobody will take replies
}

// A role is what differs between standing in for a host and for a client.
type role interface {
	// obey acts on an event that is no data, after any negotiation in it has been answered.
	obey(event codec.Event) error
	// frame makes the end's bytes into Telnet data, in the buffer if they must change.
	frame(buffer *Buffer, data []byte, now agreed) []byte
}

// say queues Telnet for Read to return. It needs the lock.
func (a *adapter) say(wire []byte) {
	if len(wire) > 0 && !a.ended && len(a.replies) < maxReplies {
		a.replies = append(a.replies, wire...)
		a.Conn.SetReadDeadline(LongAgo)
	}
}

func (a *adapter) SetReadDeadline(deadline time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.deadline = deadline; len(a.replies) == 0 {
		a.Conn.SetReadDeadline(deadline)
	}
}

func (a *adapter) Read(buffer *Buffer, _ bool) (data []byte, urgent bool, err error) {
	data, _, err = a.Conn.Read(buffer, false)
	if errors.Is(err, ErrBreak) {
		return []byte{byte(codec.IAC), byte(codec.BRK)}, false, nil
	}
	timedOut := errors.Is(err, os.ErrDeadlineExceeded)
	replies, now := a.takeReplies(err != nil && !timedOut)
	switch {
	case timedOut && len(replies) > 0:
		return replies, false, nil
	case err != nil:
		return nil, false, err
	case len(data) == 0:
		return replies, false, nil
	case len(replies) > 0:
		return append(replies, a.role.frame(buffer, data, now)...), false, nil
	}
	return a.role.frame(buffer, data, now), false, nil
}

// takeReplies also returns what has been agreed by them, which holds for all data after them.
func (a *adapter) takeReplies(last bool) (replies []byte, now agreed) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if replies, a.replies, a.ended = a.replies, nil, last; len(replies) > 0 {
		a.Conn.SetReadDeadline(a.deadline)
	}
	return replies, a.agreedNow()
}

// Write decodes in place, since data only ever gets shorter.
func (a *adapter) Write(buffer *Buffer, wire []byte, _ bool) error {
	data, binary := wire[:0], a.agreed().receivesBinary
	for len(wire) > 0 {
		event, n := a.decoder.Next(wire)
		wire = wire[n:]
		switch event.Kind {
		case codec.NoEvent:
		case codec.Data:
			data = a.unframer.Append(data, event.Data, binary)
		default:
			if err := a.writeData(buffer, data); err != nil {
				return err
			}
			if err := a.takeCommand(event); err != nil {
				return err
			}
			data, binary = data[:0], a.agreed().receivesBinary
		}
	}
	return a.writeData(buffer, data)
}

func (a *adapter) writeData(buffer *Buffer, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	a.options.HeardData() // only the writer uses that count
	return a.Conn.Write(buffer, data, false)
}

// agreed is what framing depends on.
type agreed struct{ sendsBinary, receivesBinary bool }

// agreedNow needs the lock.
func (a *adapter) agreedNow() agreed {
	return agreed{a.options.On(codec.WILL, codec.Binary), a.options.On(codec.DO, codec.Binary)}
}

func (a *adapter) agreed() agreed {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.agreedNow()
}

func (a *adapter) takeCommand(event codec.Event) error {
	a.mu.Lock()
	full := len(a.replies) >= maxReplies
	if event.Kind == codec.Negotiation {
		a.say(a.options.Answer(event.Command, event.Option))
	}
	a.mu.Unlock()
	if full {
		return errUnreadReplies
	}
	return a.role.obey(event)
}

// A stuffer frames data so that the other end gets back exactly the same bytes.
type stuffer struct {
	afterCR bool // whose NUL waits for the next byte, since that may be LF
}

func (s *stuffer) frame(buffer *Buffer, data []byte, now agreed) []byte {
	afterCR := s.afterCR
	s.afterCR = data[len(data)-1] == '\r' && !now.sendsBinary
	owesNUL := afterCR && data[0] != '\n' && !now.sendsBinary
	if !owesNUL && bytes.IndexByte(data, byte(codec.IAC)) < 0 && (now.sendsBinary || bareCR(data) < 0) {
		return data
	}
	out := buffer.framing()
	if owesNUL {
		out = append(out, 0)
	}
	for !now.sendsBinary {
		i := bareCR(data)
		if i < 0 {
			break
		}
		out, data = append(codec.AppendData(out, data[:i+1]), 0), data[i+1:]
	}
	return codec.AppendData(out, data)
}

// bareCR returns the place of the first CR that is followed by something other than LF, or -1.
func bareCR(data []byte) int {
	for start := 0; ; {
		i := bytes.IndexByte(data[start:], '\r')
		if start += i + 1; i < 0 || start == len(data) {
			return -1
		}
		if data[start] != '\n' {
			return start - 1
		}
	}
}
