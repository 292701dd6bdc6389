package transport

import (
	"errors"
	"io"
	"net"
	"time"
)

// A foreign connection comes from another program, so its read deadlines may do nothing, as on an SSH channel, or end
// it for good, as on some WebSockets. A goroutine reads it into a pipe, whose deadlines are known to work.
type foreign struct {
	Conn
	pipe    Conn
	readErr error // It is set before the pipe closes.
}

// NewForeign is like [New] for any kind of connection. After Close, wait returns once nothing reads conn any longer.
func NewForeign(conn net.Conn) (_ Conn, wait func()) {
	_ = conn.SetDeadline(time.Time{}) // a connection that has no deadlines has none to clear
	if descriptorOf(conn).raw != nil {
		return New(conn), func() {}
	}
	reading, writing := net.Pipe()
	f, done := &foreign{Conn: New(conn), pipe: New(reading)}, make(chan struct{})
	go func() {
		defer close(done)
		// Hiding the connection's other methods keeps io.Copy to plain reads.
		if _, err := io.Copy(writing, struct{ io.Reader }{conn}); err != nil {
			// Only the text is kept, since the relay would take a timeout for its own and read again.
			f.readErr = errors.New(err.Error())
		}
		_ = writing.Close()
	}()
	return f, func() { <-done }
}

func (f *foreign) Read(buffer *Buffer, _ bool) (data []byte, urgent bool, err error) {
	data, _, err = f.pipe.Read(buffer, false)
	if errors.Is(err, io.EOF) && f.readErr != nil {
		err = f.readErr
	}
	return data, false, err
}

func (f *foreign) SetReadDeadline(deadline time.Time) { f.pipe.SetReadDeadline(deadline) }

func (f *foreign) Close() {
	f.pipe.Close()
	f.Conn.Close()
}
