package nvt

import (
	"io"

	"github.com/naoproxy/naoproxy/codec"
)

// A Conn is an [End] on a connection that it may wait for.
type Conn struct {
	End
	from   io.Reader
	to     io.Writer
	buffer [4096]byte
	unread []byte
}

// NewConn returns a Telnet end that refuses every option until it is configured to accept some.
func NewConn(from io.Reader, to io.Writer) *Conn { return &Conn{from: from, to: to} }

// Receive returns the next event, after sending any reply that it needs. The event is valid until the next call. It is
// safe to call again after a timeout.
func (c *Conn) Receive() (Event, error) {
	for {
		for len(c.unread) > 0 {
			var event Event
			event, c.unread = c.Next(c.unread)
			if answer := c.Answer(event); len(answer) > 0 {
				_, _ = c.to.Write(answer) // what the other end sent before it left still counts
			}
			if event.Kind != codec.NoEvent {
				return event, nil
			}
		}
		n, err := c.from.Read(c.buffer[:])
		c.unread = c.buffer[:n]
		if n == 0 && err != nil {
			return Event{}, err
		}
	}
}
