package sshshell

import (
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	packetSize = 32 << 10
	// More echo than this, behind a client that does not read, is dropped.
	maxEcho = 256 << 10
)

var errClosed = errors.New("the SSH channel is closed")

// A Shell is the session channel of an authenticated client. It is a [transport.Conn] of plain bytes.
// Closing it leaves the connection for [Shell.Exit].
type Shell struct {
	User string        // a peer's text
	Key  ssh.PublicKey // that the client has proven

	conn    *watchedConn
	socket  transport.Conn // the same, to ask how delivery goes
	channel ssh.Channel
	// A channel has no deadlines, so a goroutine copies its input into a pipe that has.
	input   transport.Conn
	feeding net.Conn

	started                     chan bool
	channelClosed, disconnected chan struct{}

	writing  sync.Mutex // the echo and the host's output come from two goroutines
	sentEOF  atomic.Bool
	written  atomic.Uint64
	inWrite  atomic.Bool // the relay is
	closed   atomic.Bool
	hadInput atomic.Bool

	mu       sync.Mutex // never held during I/O
	pty      *Pty
	echo     []byte
	onResize []func(columns, lines uint16)
	onBreak  func()
}

// A Pty is what a client has said of its terminal.
type Pty struct {
	policy.Terminal
	Echo bool
}

// A watchedConn keeps the failure of its read, which the library turns into a plain end of input.
type watchedConn struct {
	net.Conn
	failure atomic.Pointer[error]
}

func (c *watchedConn) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if failure := err; err != nil && !errors.Is(err, io.EOF) {
		c.failure.Store(&failure)
	}
	return n, err
}

func newShell(conn *watchedConn, user string, key ssh.PublicKey) *Shell {
	input, feeding := net.Pipe()
	return &Shell{
		User: user, Key: key, conn: conn, socket: transport.New(conn.Conn), input: transport.New(input),
		feeding: feeding,
		started: make(chan bool, 1), channelClosed: make(chan struct{}), disconnected: make(chan struct{}),
	}
}

func (s *Shell) copyInput() {
	_, _ = io.Copy(s.feeding, s.channel) // it ends at the client's EOF, or at Close
	_ = s.feeding.Close()
}

// Read implements [transport.Conn].
func (s *Shell) Read(buffer *transport.Buffer, _ bool) (data []byte, urgent bool, err error) {
	data, _, err = s.input.Read(buffer, false)
	if len(data) > 0 {
		s.hadInput.Store(true)
	}
	if failure := s.conn.failure.Load(); failure != nil && errors.Is(err, io.EOF) {
		err = *failure
	}
	return data, false, err
}

// Uploads reports whether the client has sent a stream, rather than keys or nothing.
func (s *Shell) Uploads() bool {
	_, hasPty := s.Pty()
	return !hasPty && s.hadInput.Load()
}

// SetReadDeadline implements [transport.Conn].
func (s *Shell) SetReadDeadline(deadline time.Time) { s.input.SetReadDeadline(deadline) }

// Write implements [transport.Conn].
func (s *Shell) Write(buffer *transport.Buffer, data []byte, _ bool) error {
	buffer.Burst.End() // the write may wait
	s.inWrite.Store(true)
	defer s.inWrite.Store(false)
	for packet := range slices.Chunk(data, packetSize) {
		if s.closed.Load() || s.send(packet) != nil {
			return errClosed
		}
		s.written.Add(uint64(len(packet)))
	}
	return nil
}

// Echo queues text of the proxy's own, and reports false if there is no room for it. It never waits.
func (s *Shell) Echo(text []byte) (queued bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.echo)+len(text) > maxEcho {
		return false
	}
	if len(s.echo) == 0 {
		go s.send(nil) //nolint:errcheck // the next read or write finds a failure
	}
	s.echo = append(s.echo, text...)
	return true
}

// send writes the queued echo first, since data may be the host's answer to it.
func (s *Shell) send(data []byte) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	echo := s.echo
	s.echo = nil
	s.mu.Unlock()
	if len(echo) > 0 {
		data = append(echo, data...)
	}
	_, err := s.channel.Write(data)
	return err
}

// CloseWrite ends the input of a pty too, since a terminal has no half-close. Without one, an upload goes on.
func (s *Shell) CloseWrite() error {
	if _, hasPty := s.Pty(); hasPty {
		return s.feeding.Close()
	}
	s.sendEOF()
	return nil
}

func (s *Shell) sendEOF() {
	s.writing.Lock()
	defer s.writing.Unlock()
	if !s.sentEOF.Swap(true) {
		_ = s.channel.CloseWrite() // if the client has gone, its input ends too
	}
}

// Close implements [transport.Conn].
func (s *Shell) Close() {
	if s.closed.Swap(true) {
		return
	}
	s.input.Close()
	if s.inWrite.Load() {
		// Only the end of the connection ends a write that waits for the client's window.
		time.AfterFunc(lastChance, func() {
			if s.inWrite.Load() {
				s.Reset()
			}
		})
	}
}

// Delivery does not count SSH's own traffic as progress, so that keepalives do not hide an idle session.
func (s *Shell) Delivery() transport.Delivery {
	delivery := s.socket.Delivery()
	delivery.Progress = s.written.Load()
	select {
	case <-s.channelClosed:
		delivery.Reset = true
	default:
	}
	return delivery
}
