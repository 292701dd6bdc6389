package socket

import (
	"io"
	"sync"
)

const (
	// A larger one gains little, and a stalled direction holds two of them.
	readSize = 256 << 10
	// A connection without a descriptor needs a buffer while it waits. This is one TLS record.
	blockingReadSize = 16 << 10
)

type buffer struct{ in, scratch [readSize]byte }

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// A Reader reads a socket into pooled memory, which it takes only once there is data.
type Reader struct {
	socket   *Socket
	burst    *Burst
	buffer   *buffer
	blocking []byte
	attempt  func(fd uintptr) bool // bound once, so that a read allocates nothing

	findMark bool
	urgent   bool
	n        int
	err      error
}

// Attach makes r read from s. It must not be copied afterwards.
func (r *Reader) Attach(s *Socket, burst *Burst) { r.socket, r.burst, r.attempt = s, burst, r.tryRead }

// Read waits for data, which is valid until the next Read or Release. With
// findMark, the byte that carries the urgent mark comes alone and is reported.
func (r *Reader) Read(findMark bool) (data []byte, urgent bool, err error) {
	if !r.socket.direct {
		data, err = r.readBlocking()
		return data, false, err
	}
	r.findMark, r.urgent = findMark && r.socket.tcp, false
	switch err = r.socket.raw.Read(r.attempt); {
	case err != nil:
		return nil, false, err
	case r.err != nil:
		return nil, false, r.err
	case r.n == 0:
		return nil, false, io.EOF
	}
	r.burst.moved(r.n)
	return r.buffer.in[:r.n], r.urgent, nil
}

func (r *Reader) readBlocking() ([]byte, error) {
	r.Release()
	if err := r.err; err != nil {
		r.err = nil
		return nil, err
	}
	if r.blocking == nil {
		r.blocking = make([]byte, blockingReadSize)
	}
	n, err := r.socket.Conn.Read(r.blocking)
	if n > 0 {
		r.err, err = err, nil
	}
	return r.blocking[:n], err
}

// Scratch returns room for what the data becomes, valid until the next Read or Release.
func (r *Reader) Scratch() []byte { return r.take().scratch[:] }

// Release gives the memory back, before a wait.
func (r *Reader) Release() {
	r.burst.End()
	if r.buffer != nil {
		buffers.Put(r.buffer)
		r.buffer = nil
	}
}

func (r *Reader) take() *buffer {
	if r.buffer == nil {
		r.buffer, _ = buffers.Get().(*buffer)
	}
	return r.buffer
}
