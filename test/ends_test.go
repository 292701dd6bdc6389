//go:build linux

package test

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// An end is a connection that a test plays by hand.
type end struct {
	net.Conn
	t *testing.T
}

func newEnd(t *testing.T, conn net.Conn) end {
	t.Helper()
	check(t, conn.SetDeadline(time.Now().Add(2*patience)))
	t.Cleanup(func() { _ = conn.Close() })
	return end{conn, t}
}

func dial(t *testing.T, addr string) end {
	t.Helper()
	return dialFrom(t, "", addr)
}

func dialFrom(t *testing.T, source, addr string) end {
	t.Helper()
	dialer, network := net.Dialer{Timeout: patience}, "tcp"
	if filepath.IsAbs(addr) {
		network = "unix"
	}
	if source != "" {
		dialer.LocalAddr = &net.TCPAddr{IP: net.ParseIP(source)}
	}
	conn, err := dialer.Dial(network, addr)
	check(t, err)
	return newEnd(t, conn)
}

func (e end) send(text string) {
	e.t.Helper()
	send(e.t, e, text)
}

func (e end) expect(want string) {
	e.t.Helper()
	got := make([]byte, len(want))
	if n, err := io.ReadFull(e, got); string(got[:n]) != want {
		e.t.Fatalf("got %.500q (%v)\nwant %.500q", got[:n], err, want)
	}
}

// until reads up to and with a text.
func (e end) until(last string) (got string) {
	e.t.Helper()
	for b := make([]byte, 1); !strings.HasSuffix(got, last); got += string(b) {
		_, err := e.Read(b)
		check(e.t, err)
	}
	return got
}

// rest reads to the end of the stream, which may be a reset.
func (e end) rest() string {
	e.t.Helper()
	data, err := io.ReadAll(e)
	if !errors.Is(err, syscall.ECONNRESET) {
		check(e.t, err)
	}
	return string(data)
}

func (e end) expectLast(want string) {
	e.t.Helper()
	equal(e.t, "the end of the stream", e.rest(), want)
}

// reaches sends a text, and expects what it becomes at the other end.
func (e end) reaches(other end, sent, want string) {
	e.t.Helper()
	e.send(sent)
	other.expect(want)
}

func (e end) tcp() *net.TCPConn { return e.Conn.(*net.TCPConn) }

func (e end) reset() {
	e.t.Helper()
	check(e.t, errors.Join(e.tcp().SetLinger(0), e.Close()))
}

func (e end) control(use func(fd int) error) {
	e.t.Helper()
	raw, err := e.tcp().SyscallConn()
	check(e.t, err)
	check(e.t, errors.Join(raw.Control(func(fd uintptr) { err = use(int(fd)) }), err))
}

// awaitAcknowledged waits until the peer's kernel has all that was sent.
func (e end) awaitAcknowledged() {
	e.t.Helper()
	poll(e.t, func() string {
		var queued int
		e.control(func(fd int) (err error) {
			queued, err = unix.IoctlGetInt(fd, unix.SIOCOUTQ)
			return err
		})
		return unless(queued == 0, "%d bytes are not acknowledged", queued)
	})
}

// file returns the socket for a program to inherit.
func (e end) file() *os.File {
	e.t.Helper()
	file, err := e.tcp().File()
	check(e.t, err)
	e.t.Cleanup(func() { _ = file.Close() })
	return file
}

func (e end) sendUrgent(text string) {
	e.t.Helper()
	raw, err := e.tcp().SyscallConn()
	check(e.t, err)
	check(e.t, errors.Join(raw.Write(func(fd uintptr) bool {
		err = unix.Send(int(fd), []byte(text), unix.MSG_OOB)
		return !errors.Is(err, unix.EAGAIN)
	}), err))
}

// A host is a listener whose connections a test plays by hand.
type host struct{ net.Listener }

func newHost(t *testing.T) *host {
	t.Helper()
	return hostAt(t, "tcp", "127.0.0.1:0")
}

func hostAt(t *testing.T, network, addr string) *host {
	t.Helper()
	listener, err := net.Listen(network, addr)
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return &host{listener}
}

// Close frees the port at once. A process that a parallel test is starting holds a copy of each socket for a moment,
// and that copy would go on listening.
func (h *host) Close() error {
	if tcp, ok := h.Listener.(*net.TCPListener); ok {
		// Each of these fails only if the listener is closed already.
		if raw, err := tcp.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _ = syscall.Shutdown(int(fd), syscall.SHUT_RD) })
		}
	}
	return h.Listener.Close()
}

func (h *host) String() string {
	if h.Addr().Network() == "unix" {
		return "unix:" + h.Addr().String()
	}
	return h.Addr().String()
}

func (h *host) accept(t *testing.T) end {
	t.Helper()
	defer time.AfterFunc(patience, func() { _ = h.Close() }).Stop()
	conn, err := h.Accept()
	check(t, err)
	return newEnd(t, conn)
}

// handle serves every connection until the test ends.
func (h *host) handle(serve func(net.Conn)) *host {
	go func() {
		for conn, err := h.Accept(); err == nil; conn, err = h.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return h
}

func echo(conn net.Conn) {
	buffer := make([]byte, 4096)
	for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
		_, _ = conn.Write(buffer[:n]) // the next read reports a failure
	}
}

// A reservation is a loopback port that nothing listens on. It stays bound, so no other test is
// given it, but a server with SO_REUSEADDR can take it.
type reservation string

func (r reservation) String() string { return string(r) }

func reservePort(t *testing.T) reservation {
	t.Helper()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	check(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	check(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
	check(t, unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := unix.Getsockname(fd)
	check(t, err)
	return reservation((&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: bound.(*unix.SockaddrInet4).Port}).String())
}

// awaitListener looks in the kernel's socket table, since a trial connection would start a session.
func awaitListener(t *testing.T, addr string) {
	t.Helper()
	poll(t, func() string {
		if !launch.Listens(addr) {
			return "nothing listens on " + addr
		}
		return ""
	})
}
