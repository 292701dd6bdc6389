package serial

import (
	"errors"
	"net"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const reopenInterval = 250 * time.Millisecond

// A Listener keeps a line open, and accepts a client whenever a key comes and the line has none.
type Listener struct {
	closed chan struct{}
	free   chan struct{} // it holds a token while there is no client

	mu       sync.Mutex
	settings policy.Serial
	port     *Port // nil while the device is gone
	device   Device
	attached bool // a client needs no key
	inUse    bool
	unusable bool // the device is back, and could not be set up
}

// Listen opens the line.
func Listen(path string, settings policy.Serial) (*Listener, error) {
	l := &Listener{
		device: Device{Path: path}, closed: make(chan struct{}), free: make(chan struct{}, 1), settings: settings,
	}
	if err := l.open(); err != nil {
		return nil, err
	}
	l.free <- struct{}{}
	return l, nil
}

func (l *Listener) open() (err error) {
	l.port, err = l.device.open(l.settings, true)
	return err
}

// Configure changes the settings: at once, or after the session that has the line.
// If the device does not take them, the old ones stay. With attached, the line always has a client.
func (l *Listener) Configure(settings policy.Serial, attached bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if attached && !l.attached && l.port != nil {
		_ = l.port.SetReadDeadline(transport.LongAgo) // it ends the wait for a key
	}
	l.settings = settings
	l.attached = attached
	return l.applySettings()
}

func (l *Listener) applySettings() error {
	if l.port == nil || l.inUse {
		return nil
	}
	err := l.port.Configure(l.settings)
	if err != nil {
		l.settings = l.port.settings()
	}
	return err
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
	err = port.awaitInput(l.isAttached)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		// The client gets a descriptor of its own, so that closing it ends its calls and leaves the line open.
		var own *Port
		own, err = port.duplicate()
		if err == nil {
			l.inUse = true
			return &Client{Port: own, listener: l}, nil
		}
	}
	if l.isClosed() {
		return nil, net.ErrClosed
	}
	l.port = nil
	return nil, errors.Join(l.device.explainLoss(), port.Close())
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

// reopen reports once why a device that has reappeared cannot be used. Its absence has been reported already.
func (l *Listener) reopen() error {
	err := l.open()
	unusable := errors.Is(err, ErrSettings) || errors.Is(err, ErrBusy)
	reported := l.unusable
	l.unusable = unusable
	if unusable && !reported {
		return err
	}
	return nil
}

func (l *Listener) isAttached() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.attached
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
func (l *Listener) Addr() net.Addr { return Addr(l.device.Path) }
