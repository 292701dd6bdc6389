package daemon

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"time"

	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

func controlAddress(path string) policy.Address {
	if path == "" {
		return policy.Address{}
	}
	return policy.Address{Network: policy.Unix, Target: path}
}

// listenControl binds a socket that only its owner can use.
func listenControl(address policy.Address) (*adminServer, error) {
	a := &adminServer{address: address, isControl: true}
	if address == (policy.Address{}) {
		return a, nil
	}
	if runtime.GOOS == "windows" {
		return nil, errors.New("there is no control socket on Windows, where it could not be kept to its owner")
	}
	var err error
	a.listeners, err = proxy.Listen(address)
	if err == nil {
		err = keepToOwner(a.listeners[0])
	}
	if err != nil {
		a.close()
		return nil, fmt.Errorf("cannot listen on %s for control: %w", address.Target, err)
	}
	a.listeners = listeners.Track(address, a.listeners)
	return a, nil
}

func keepToOwner(listener net.Listener) error {
	if err := os.Chmod(listener.Addr().String(), 0o600); err != nil {
		return err
	}
	return dropWaiting(listener)
}

// dropWaiting closes the connections that were made before the socket's permissions were restricted.
func dropWaiting(listener net.Listener) error {
	socket, ok := listener.(*net.UnixListener)
	if !ok {
		return errors.New("it is no unix socket")
	}
	for {
		if err := socket.SetDeadline(time.Now().Add(10 * time.Millisecond)); err != nil {
			return err
		}
		conn, err := socket.Accept()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return socket.SetDeadline(time.Time{})
		} else if err != nil {
			return err
		}
		_ = conn.Close() // nothing was written
	}
}
