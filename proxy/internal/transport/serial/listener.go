package serial

import (
	"errors"
	"net"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	reopenInterval = 250 * time.Millisecond
	// A device that echoes could otherwise open sessions as fast as its host ends them.
	sessionGap = 100 * time.Millisecond
	// After a report, input is dropped for this long, so that its echo is not taken for a key.
	deafTime = 500 * time.Millisecond
)

// A Listener keeps a line open, and accepts a client whenever a key comes and the line has none.
type Listener struct {
	path   string
	closed chan struct{}
	free   chan struct{} // it holds a token while there is no client

	mu       sync.Mutex
	settings policy.Serial
	port     *Port // nil while the device is gone
	ptyLink  *link // what led to the last device, if that was a pty
	inUse    bool
}

// Listen opens the line.
func Listen(path string, settings policy.Serial) (*Listener, error) {
	l := &Listener{path: path, closed: make(chan struct{}), free: make(chan struct{}, 1), settings: settings}
	if err := l.open(); err != nil {
		return nil, err
	}
	l.free <- struct{}{}
	return l, nil
}

// open takes a second pty only through a new link. A pty never returns: its number goes to the
// next terminal that anyone opens, whose keys must not reach the host.
func (l *Listener) open() (err error) {
	if l.ptyLink != nil && *l.ptyLink == lastLink(l.path) {
		return errGone
	}
	if l.port, err = Open(l.path, l.settings); err != nil {
		return err
	}
	l.ptyLink = nil
	if l.port.pty {
		current := lastLink(l.path)
		l.ptyLink = &current
	}
	return nil
}

func (l *Listener) explainLoss() error {
	switch {
	case l.ptyLink == nil:
		return errors.New(l.path + " is gone, and will be opened again when it returns")
	case *l.ptyLink == link{}:
		return errors.New(l.path + " is gone, and will not be opened again, since the next pty of that number may be anyone's terminal; " +
			"restart the proxy, or listen on a link that is made anew for each pty")
	}
	return errors.New(l.path + " is gone, and will be opened again when it returns as a new link")
}

// Configure changes the settings: at once, or after the session that has the line.
func (l *Listener) Configure(settings policy.Serial) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.settings = settings
	l.applySettings()
}

func (l *Listener) applySettings() {
	if l.port != nil && !l.inUse && l.port.settings != l.settings {
		_ = l.port.configure(l.settings) // it fails only for a device that is gone, which Accept finds
	}
}

// Accept returns an error once for each time that the device goes, and then waits for it to return.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case <-l.free:
	case <-l.closed:
		return nil, net.ErrClosed
	}
	client, err := l.awaitKey()
	if err != nil {
		l.free <- struct{}{}
		return nil, err
	}
	return client, nil
}

func (l *Listener) awaitKey() (*Client, error) {
	port, err := l.openPort()
	if err != nil {
		return nil, err
	}
	err = port.awaitInput()
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		// The client gets a descriptor of its own, so that closing it ends its calls and leaves the line open.
		var own *Port
		if own, err = port.duplicate(); err == nil {
			l.inUse = true
			return &Client{Port: own, listener: l}, nil
		}
	}
	if l.isClosed() {
		return nil, net.ErrClosed
	}
	l.port = nil
	return nil, errors.Join(l.explainLoss(), port.Close())
}

func (l *Listener) openPort() (*Port, error) {
	for {
		l.mu.Lock()
		if l.port == nil && !l.isClosed() {
			_ = l.open() // its loss has been reported
		}
		l.inUse = false
		l.applySettings()
		port := l.port
		l.mu.Unlock()
		if port != nil {
			return port, nil
		}
		select {
		case <-l.closed:
			return nil, net.ErrClosed
		case <-time.After(reopenInterval):
		}
	}
}

func (l *Listener) isClosed() bool {
	select {
	case <-l.closed:
		return true
	default:
		return false
	}
}

// Close leaves a client's session alone, and the line locked until that ends.
func (l *Listener) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.closed)
	switch {
	case l.port == nil:
		return nil
	case l.inUse:
		return l.port.File.Close()
	}
	return l.port.Close()
}

// Addr returns the path.
func (l *Listener) Addr() net.Addr { return Addr(l.path) }

// A Client is one session's use of a listener's line.
type Client struct {
	*Port
	listener *Listener
	done     sync.Once
}

// Done says that the session is over, so that a key may open the next.
func (c *Client) Done() {
	c.done.Do(func() { time.AfterFunc(sessionGap, func() { c.listener.free <- struct{}{} }) })
}

// Report prints a line in place of a session, and drops the keys that asked for one.
func (c *Client) Report(line string) {
	if _, err := c.Write([]byte(line)); err != nil || c.Drain() != nil {
		return
	}
	_ = c.SetReadDeadline(time.Now().Add(deafTime)) // if it is closed, the read says so
	for keys := make([]byte, 512); ; {
		if _, err := c.Read(keys); err != nil {
			return
		}
	}
}
