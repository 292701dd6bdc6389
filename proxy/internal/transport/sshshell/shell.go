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
	// A client confirms the close once it has shown all output. Closing the socket before could destroy some.
	closeWait      = 30 * time.Second
	disconnectWait = time.Second
)

var errClosed = errors.New("the SSH channel is closed")

// A Shell is the session channel of an authenticated client. It is a [transport.Conn] of plain bytes.
type Shell struct {
	// Of the key that the client has proven. The comment is from authorized_keys.
	Fingerprint, Comment string

	socket  transport.Conn // beneath SSH
	channel ssh.Channel
	// A channel has no deadlines, so a goroutine copies its input into a pipe that has.
	input   transport.Conn
	feeding net.Conn

	started                     chan bool
	channelClosed, disconnected chan struct{}

	writing sync.Mutex // the echo and the host's output come from two goroutines
	written atomic.Uint64
	exiting atomic.Bool

	mu       sync.Mutex // never held during I/O
	terminal policy.Terminal
	hasPty   bool
	onResize []func(columns, lines uint16)
	onBreak  func()
}

func newShell(conn net.Conn, fingerprint, comment string) *Shell {
	input, feeding := net.Pipe()
	return &Shell{
		Fingerprint: fingerprint, Comment: comment, socket: transport.New(conn), input: transport.New(input), feeding: feeding,
		started: make(chan bool, 1), channelClosed: make(chan struct{}), disconnected: make(chan struct{}),
	}
}

func (s *Shell) copyInput() {
	_, _ = io.Copy(s.feeding, s.channel) // it ends at the client's EOF, or at Close
	_ = s.feeding.Close()
}

// Read implements [transport.Conn].
func (s *Shell) Read(buffer *transport.Buffer, _ bool) (data []byte, urgent bool, err error) {
	return s.input.Read(buffer, false)
}

// SetReadDeadline implements [transport.Conn].
func (s *Shell) SetReadDeadline(deadline time.Time) { s.input.SetReadDeadline(deadline) }

// Write implements [transport.Conn].
func (s *Shell) Write(buffer *transport.Buffer, data []byte, _ bool) error {
	buffer.Burst.End() // the write may wait
	return s.write(data)
}

// Echo shows text of the proxy's own. A failure is left for the next read or write to find.
func (s *Shell) Echo(text []byte) { _ = s.write(text) }

func (s *Shell) write(data []byte) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	for packet := range slices.Chunk(data, packetSize) {
		if _, err := s.channel.Write(packet); err != nil {
			return errClosed
		}
		s.written.Add(uint64(len(packet)))
	}
	return nil
}

// CloseWrite ends the shell with status 0, since a shell has no half-close that a user would notice.
func (s *Shell) CloseWrite() error {
	s.Exit(0, closeWait)
	return nil
}

// Exit ends the shell, and waits at most so long for the client to confirm.
func (s *Shell) Exit(status uint32, wait time.Duration) {
	s.exiting.Store(true)
	s.writing.Lock()
	// These fail only if the client has gone, and then nobody is left to tell.
	_ = s.channel.CloseWrite()
	_, _ = s.channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Status uint32 }{status}))
	_ = s.channel.Close()
	s.writing.Unlock()
	select {
	case <-s.channelClosed:
	case <-time.After(wait):
		s.socket.Close()
	}
	select {
	case <-s.disconnected:
	case <-time.After(disconnectWait):
	}
}

// Close implements [transport.Conn].
func (s *Shell) Close() {
	s.socket.Close()
	s.input.Close()
}

// Delivery leaves SSH's own traffic out of the progress, so that keepalives do not hide an idle session.
func (s *Shell) Delivery() transport.Delivery {
	delivery := s.socket.Delivery()
	delivery.Progress = s.written.Load()
	select {
	case <-s.channelClosed:
		delivery.Reset = !s.exiting.Load()
	default:
	}
	return delivery
}
