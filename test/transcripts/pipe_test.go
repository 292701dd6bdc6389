package transcripts

import (
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"time"
)

// A duplex is two in-memory pipes, one each way, so that it can half-close.
type duplex struct {
	net.Conn // for reading
	out      net.Conn
}

func newDuplex() (a, b duplex) {
	a.Conn, b.out = net.Pipe()
	b.Conn, a.out = net.Pipe()
	return a, b
}

func (d duplex) Write(p []byte) (int, error)        { return d.out.Write(p) }
func (d duplex) CloseWrite() error                  { return d.out.Close() }
func (d duplex) Close() error                       { return errors.Join(d.Conn.Close(), d.out.Close()) }
func (d duplex) SetWriteDeadline(t time.Time) error { return d.out.SetWriteDeadline(t) }

func (d duplex) SetDeadline(t time.Time) error {
	_ = d.out.SetDeadline(t) // a closed half needs none
	_ = d.Conn.SetDeadline(t)
	return nil
}

// A listener hands over the connections that are sent to it.
type listener chan net.Conn

func (l listener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l listener) Close() error {
	close(l)
	return nil
}

func (listener) Addr() net.Addr { return &net.UnixAddr{Name: "memory"} }

// An inbox collects what arrives.
type inbox struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (in *inbox) Write(p []byte) (int, error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.data.Write(p)
}

func (in *inbox) take() string {
	in.mu.Lock()
	defer in.mu.Unlock()
	defer in.data.Reset()
	return in.data.String()
}

func (in *inbox) fill(from io.Reader) {
	// It fails once the test closes its end.
	_, _ = io.Copy(in, io.MultiReader(from, bytes.NewBufferString(endOfStream)))
}
