package transport

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

const maxReplies = 16 << 10

var errUnreadReplies = errors.New("the other end negotiates without reading the answers")

// An adapter makes an end that does not speak Telnet look like a plain Telnet peer. What is
// written to it is decoded, and its commands are answered through Read.
type adapter struct {
	Conn // that carries the end's own bytes
	role role

	mu       sync.Mutex // never held during I/O
	end      nvt.End    // the writer decodes with no lock
	replies  []byte
	deadline time.Time // the caller's; that of Conn is long past while there are replies
	ended    bool      // Read has failed, so nobody will take replies
}

// A role is what differs between standing in for a host and for a client.
type role interface {
	// obey handles a Telnet command, after any negotiation in it has been answered.
	obey(event codec.Event) error
	// leavesLineEnds reports whether a CR on its own goes on without its NUL.
	leavesLineEnds() bool
}

func (a *adapter) carrier() Conn { return a.Conn }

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
	a.deadline = deadline
	if len(a.replies) == 0 {
		a.Conn.SetReadDeadline(deadline)
	}
}

func (a *adapter) Read(buffer *Buffer, _ bool) (data []byte, urgent bool, err error) {
	data, _, err = a.Conn.Read(buffer, false)
	if errors.Is(err, ErrBreak) {
		return []byte{byte(codec.IAC), byte(codec.BRK)}, false, nil
	}
	timedOut := errors.Is(err, os.ErrDeadlineExceeded)
	// The replies affect how all later data is framed, so they and the data are read without releasing the lock.
	a.mu.Lock()
	defer a.mu.Unlock()
	replies := a.replies
	a.replies = nil
	a.ended = err != nil && !timedOut
	if len(replies) > 0 {
		a.Conn.SetReadDeadline(a.deadline)
	}
	switch {
	case timedOut && len(replies) > 0:
		return replies, false, nil
	case err != nil:
		return nil, false, err
	case len(data) == 0:
		return replies, false, nil
	case len(replies) > 0:
		return append(replies, a.frame(buffer, data)...), false, nil
	}
	return a.frame(buffer, data), false, nil
}

// frame makes the end's bytes into Telnet data, in the buffer if they must change.
func (a *adapter) frame(buffer *Buffer, data []byte) []byte {
	switch {
	case a.role.leavesLineEnds() && bytes.IndexByte(data, byte(codec.IAC)) >= 0:
		return codec.AppendData(buffer.framing(), data)
	case !a.role.leavesLineEnds() && a.end.NeedsFraming(data):
		return a.end.Frame(buffer.framing(), data)
	}
	return data
}

// Write decodes in place, since data only ever gets shorter.
func (a *adapter) Write(buffer *Buffer, wire []byte, _ bool) error {
	data := wire[:0]
	for len(wire) > 0 {
		var event nvt.Event
		event, wire = a.end.Next(wire)
		switch event.Kind {
		case codec.NoEvent:
		case codec.Data:
			data = a.end.Unframe(data, event.Data)
		default:
			if err := a.writeData(buffer, data); err != nil {
				return err
			}
			if err := a.handleCommand(event); err != nil {
				return err
			}
			data = data[:0]
		}
	}
	return a.writeData(buffer, data)
}

func (a *adapter) writeData(buffer *Buffer, data []byte) error {
	if len(data) == 0 {
		return nil
	}

	return a.Conn.Write(buffer, data, false)
}

func (a *adapter) handleCommand(event nvt.Event) error {
	a.mu.Lock()
	full := len(a.replies) >= maxReplies
	a.say(a.end.Answer(event))
	a.mu.Unlock()
	if full {
		return errUnreadReplies
	}
	return a.role.obey(event.Event)
}
