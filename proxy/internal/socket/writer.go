package socket

// A Writer writes to a socket, and can set the urgent mark.
type Writer struct {
	socket  *Socket
	burst   *Burst
	attempt func(fd uintptr) bool // bound once, so that a write allocates nothing

	rest   []byte
	urgent bool
	err    error
}

// Attach makes w write to s. It must not be copied afterwards.
func (w *Writer) Attach(s *Socket, burst *Burst) { w.socket, w.burst, w.attempt = s, burst, w.tryWrite }

// Write writes all of data. With urgent, its last byte carries the mark where the connection has one.
func (w *Writer) Write(data []byte, urgent bool) error {
	if !w.socket.direct {
		_, err := w.socket.Conn.Write(data)
		return err
	}
	w.rest, w.urgent, w.err = data, urgent && w.socket.tcp, nil
	err := w.socket.raw.Write(w.attempt)
	if w.rest = nil; err == nil {
		err = w.err
	}
	w.burst.moved(len(data))
	return err
}
