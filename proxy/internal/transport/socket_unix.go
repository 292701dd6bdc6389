//go:build unix

package transport

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/proxy/internal/sched"
)

const hasDirectIO = true

func readUrgentInline(fd uintptr) {
	_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_OOBINLINE, 1)
}

// tryRead reports false if the socket has nothing yet.
func (s *socket) tryRead(fd uintptr) (done bool) {
	for c := &s.reading; ; {
		in := c.buffer.Input()
		c.err = nil
		if c.urgent {
			// Data must be there before asking, or the mark could arrive between the question and the read.
			_, _, c.err = unix.Recvfrom(int(fd), in[:1], unix.MSG_PEEK)
			if c.err == nil {
				c.urgent = atMark(fd)
			}
		}
		if c.urgent {
			in = in[:1]
		}
		n := 0
		if c.err == nil {
			n, c.err = sched.Read(fd, in)
		}
		switch {
		case c.err == nil:
			c.data = in[:n]
			return true
		case errors.Is(c.err, unix.EAGAIN):
			c.buffer.Release()
			return false
		case !errors.Is(c.err, unix.EINTR):
			return true
		}
	}
}

// tryWrite reports false if the socket is full.
func (s *socket) tryWrite(fd uintptr) (done bool) {
	for c := &s.writing; len(c.data) > 0; {
		n, err := s.writeSome(fd, c.data, c.urgent)
		switch {
		case err == nil:
			c.data = c.data[n:]
			s.written.Add(uint64(n))
		case errors.Is(err, unix.EAGAIN):
			c.buffer.Burst.End()
			return false
		case c.urgent && errors.Is(err, unix.EOPNOTSUPP): // not every system has urgent data on unix sockets
			c.urgent = false
		case !errors.Is(err, unix.EINTR):
			c.err = err
			return true
		}
	}
	return true
}

func (s *socket) writeSome(fd uintptr, data []byte, urgent bool) (int, error) {
	switch {
	case urgent && len(data) == 1:
		return unix.SendmsgN(int(fd), data, nil, nil, unix.MSG_OOB)
	case urgent:
		data = data[:len(data)-1]
	}
	if !s.tcp {
		data = data[:min(len(data), progressSize)] // the kernel counts a write as taken only once all of it is
	}
	return sched.Write(fd, data)
}

func atMark(fd uintptr) bool {
	at, err := unix.IoctlGetInt(int(fd), unix.SIOCATMARK)
	return err == nil && at != 0
}

func (s *socket) urgentAhead() (ahead bool) {
	_ = s.raw.Control(func(fd uintptr) { // a closed socket has nothing ahead
		ahead = atMark(fd)
		if ahead {
			return
		}
		// Only a socket in out-of-band mode reports an urgent byte that a full receive window is still holding back.
		// Switching modes loses no byte, since the read position is not at a mark.
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_OOBINLINE, 0)
		n, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_OOB|unix.MSG_PEEK)
		readUrgentInline(fd)
		ahead = n > 0 || errors.Is(err, unix.EAGAIN)
	})
	return ahead
}
