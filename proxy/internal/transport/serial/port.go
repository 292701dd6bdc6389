// Package serial opens serial lines as connections, and listens on one for a key.
package serial

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

// The errors that a client may be told. They name no path.
var (
	ErrBusy     = errors.New("the line is busy")
	ErrMissing  = errors.New("the serial device is not there")
	ErrSettings = errors.New("the serial device does not take these settings")
	errGone     = errors.New("the serial device is gone")
)

const (
	// The kernel is given only about this much output, since an interrupt cannot drop what it already has.
	inFlight    = 100 * time.Millisecond
	breakLength = 250 * time.Millisecond
	// A pty has no speed of its own. It is taken for a slow terminal only up to this speed.
	fastestPacedPty = 2400
)

// A Port is an open line. Its writes wait until little is left in the kernel.
type Port struct {
	*os.File
	taken       atomic.Pointer[policy.Serial] // the settings, which a reload may change while it is in use
	pty         bool
	marksBreaks bool // in its input, as [Client.Read] expects
	claim       *claim
	closed      atomic.Bool
	ended       atomic.Bool // by CloseWrite
}

// A claim holds the locks on a line. A listener shares it with its client, and the last of them to close releases it.
type claim struct {
	users atomic.Int32
	locks []string // the files that were written
}

func openLine(path string, settings policy.Serial, marksBreaks bool) (*Port, error) {
	port, err := open(path)
	if err != nil {
		return nil, explain(path, err)
	}
	port.marksBreaks = marksBreaks
	if err := port.configure(settings); err != nil {
		_ = port.Close()
		return nil, explain(path, err)
	}
	return port, nil
}

// Check reports why a line could not be opened, without opening it, which would raise DTR.
func Check(path string) error {
	if err := access(path); err != nil {
		return explain(path, err)
	}
	return nil
}

func explain(path string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: %s; plug it in, or find its name with ls /dev/serial/by-id", ErrMissing, path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; add the proxy's user to the group that ls -l %s shows, usually dialout", err, path)
	case errors.Is(err, ErrBusy):
		return fmt.Errorf("%w: another session or program has %s", err, path)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (p *Port) settings() policy.Serial { return *p.taken.Load() }

// Configure changes the settings at once. If the device does not take them, the old ones stay.
func (p *Port) Configure(settings policy.Serial) error {
	if settings == p.settings() {
		return nil
	}
	err := p.configure(settings)
	if !errors.Is(err, ErrSettings) {
		return nil // any other failure is of a device that is gone, which its reader finds
	}
	return errors.Join(explain(p.Name(), err), p.configure(p.settings()))
}

// Rate returns the characters a second that output must be paced at, or zero for none.
func (p *Port) Rate() int {
	if p.pty && p.settings().Baud > fastestPacedPty {
		return 0
	}
	return p.settings().CharactersPerSecond()
}

// timeFor returns how long so many characters take on the line.
func (p *Port) timeFor(characters int) time.Duration {
	return time.Duration(characters) * time.Second / time.Duration(p.settings().CharactersPerSecond())
}

// Read treats EOF as an unplugged device, since a serial line never ends normally.
func (p *Port) Read(data []byte) (int, error) {
	n, err := p.File.Read(data)
	switch {
	case err == nil || errors.Is(err, os.ErrDeadlineExceeded):
		return n, err
	case p.ended.Load():
		return n, io.EOF
	}
	return n, errGone
}

func (p *Port) Write(data []byte) (n int, err error) {
	most := 1 + p.settings().CharactersPerSecond()/int(time.Second/inFlight)
	for piece := range slices.Chunk(data, most) {
		if err := p.drainTo(most); err != nil {
			return n, err
		}
		wrote, err := p.File.Write(piece)
		n += wrote
		if err != nil {
			return n, errGone
		}
	}
	return n, nil
}

// drainTo polls, since the kernel's own wait cannot be ended by Close.
func (p *Port) drainTo(most int) error {
	for {
		queued, err := p.queued()
		switch {
		case err != nil || p.closed.Load():
			return errGone
		case queued <= most:
			return nil
		}
		time.Sleep(inFlight / 4)
	}
}

// Drain waits until the kernel has sent all output.
func (p *Port) Drain() error { return p.drainTo(0) }

// SendBreak holds the line at space, after all output before.
func (p *Port) SendBreak() error {
	if err := p.Drain(); err != nil {
		return err
	}
	// A line that has no break, such as a pty, goes on without.
	if p.setBreak(true) == nil {
		time.Sleep(max(breakLength, p.timeFor(3)))
		_ = p.setBreak(false)
	}
	return nil
}

// CloseWrite drains the line and closes it, since it has no half-close.
func (p *Port) CloseWrite() error {
	err := p.Drain()
	p.ended.Store(err == nil)
	return errors.Join(err, p.Close())
}

// Close drops what has not been sent, and frees the line.
func (p *Port) Close() error {
	p.close(true)
	return nil
}

func (p *Port) close(flush bool) {
	if !p.closed.Swap(true) {
		p.release(flush)
		go p.File.Close() //nolint:errcheck // the kernel may wait for the device's own buffer
	}
}

// An Addr is the path of a device.
type Addr string

// Network returns "serial".
func (Addr) Network() string  { return string(policy.SerialLine) }
func (a Addr) String() string { return string(a) }

// LocalAddr returns the path.
func (p *Port) LocalAddr() net.Addr { return Addr(p.Name()) }

// RemoteAddr returns the path.
func (p *Port) RemoteAddr() net.Addr { return Addr(p.Name()) }
