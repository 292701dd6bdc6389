package serial

import (
	"errors"
	"net"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const reopenInterval = 250 * time.Millisecond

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
	unusable bool // the device is back, and could not be set up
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
	if l.port, err = openLine(l.path, l.settings, true); err != nil {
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
// If the device does not take them, the old ones stay.
func (l *Listener) Configure(settings policy.Serial) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.settings = settings
	return l.applySettings()
}

func (l *Listener) applySettings() error {
	if l.port == nil || l.inUse || l.port.settings == l.settings {
		return nil
	}
	err := l.port.configure(l.settings)
	if !errors.Is(err, ErrSettings) {
		return nil // any other failure is of a device that is gone, which Accept finds
	}
	l.settings = l.port.settings
	return errors.Join(explain(l.path, err), l.port.configure(l.settings))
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
		l.inUse = false
		err := l.applySettings()
		if l.port == nil && !l.isClosed() {
			err = l.reopen()
		}
		port := l.port
		l.mu.Unlock()
		if port != nil || err != nil {
			return port, err
		}
		select {
		case <-l.closed:
			return nil, net.ErrClosed
		case <-time.After(reopenInterval):
		}
	}
}

// reopen says once why a device that is back cannot be used. Its absence has been reported.
func (l *Listener) reopen() error {
	err := l.open()
	unusable := errors.Is(err, ErrSettings) || errors.Is(err, ErrBusy)
	reported := l.unusable
	if l.unusable = unusable; unusable && !reported {
		return err
	}
	return nil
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
	if l.port != nil {
		l.port.close(!l.inUse)
	}
	return nil
}

// Addr returns the path.
func (l *Listener) Addr() net.Addr { return Addr(l.path) }
