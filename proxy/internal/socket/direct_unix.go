//go:build unix

package socket

import (
	"errors"

	"golang.org/x/sys/unix"
)

const hasDirectIO = true

func readUrgentInline(fd uintptr) {
	_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_OOBINLINE, 1)
}

// tryRead reports false if the socket has nothing yet.
func (r *Reader) tryRead(fd uintptr) bool {
	for {
		in := r.take().in[:r.burst.readSize()]
		if r.err = nil; r.findMark {
			// Data must be there before asking, or the mark could arrive between the question and the read.
			if _, _, r.err = unix.Recvfrom(int(fd), in[:1], unix.MSG_PEEK); r.err == nil && atMark(fd) {
				in, r.urgent = in[:1], true
			}
		}
		if r.err == nil {
			r.n, r.err = read(fd, in)
		}
		switch {
		case r.err == nil:
			return true
		case errors.Is(r.err, unix.EAGAIN):
			r.Release()
			return false
		case !errors.Is(r.err, unix.EINTR):
			return true
		}
	}
}

// tryWrite reports false if the socket is full.
func (w *Writer) tryWrite(fd uintptr) bool {
	for len(w.rest) > 0 {
		var n int
		var err error
		switch {
		case !w.urgent:
			n, err = write(fd, w.rest)
		case len(w.rest) > 1:
			n, err = write(fd, w.rest[:len(w.rest)-1])
		default:
			n, err = unix.SendmsgN(int(fd), w.rest, nil, nil, unix.MSG_OOB)
		}
		switch {
		case err == nil:
			w.rest = w.rest[n:]
		case errors.Is(err, unix.EAGAIN):
			w.burst.End()
			return false
		case !errors.Is(err, unix.EINTR):
			w.err = err
			return true
		}
	}
	return true
}

func atMark(fd uintptr) bool {
	at, err := unix.IoctlGetInt(int(fd), unix.SIOCATMARK)
	return err == nil && at != 0
}

// UrgentAhead reports whether the peer has announced urgent data that is still to be read.
func (s *Socket) UrgentAhead() (ahead bool) {
	if !s.direct || !s.tcp {
		return false
	}
	_ = s.raw.Control(func(fd uintptr) { // a closed socket has nothing ahead
		if ahead = atMark(fd); ahead {
			return
		}
		// Only an out-of-line socket tells of an urgent byte that a full window still keeps
		// back. No byte can be lost meanwhile, since the read position is not at a mark.
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_OOBINLINE, 0)
		n, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_OOB|unix.MSG_PEEK)
		readUrgentInline(fd)
		ahead = n > 0 || errors.Is(err, unix.EAGAIN)
	})
	return ahead
}
