package admit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"runtime"
	"sync"
	"syscall"

	"github.com/coreos/go-systemd/v22/activation"
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// Listen opens a TCP or unix address, or the sockets that systemd passed in under one name.
func Listen(address policy.Address) ([]net.Listener, error) {
	if address.Network == policy.Systemd {
		return inheritedListeners(address.Target)
	}
	if address.Network == policy.Unix {
		removeStaleSocket(address.Target)
	}
	config := net.ListenConfig{KeepAlive: -1} // each session sets its route's
	config.SetMultipathTCP(false)             // it has no urgent data
	listener, err := config.Listen(context.Background(), listenNetwork(address), address.Target)
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		err = opErr.Err
	}
	if err != nil {
		return nil, err
	}
	return []net.Listener{listener}, nil
}

// listenNetwork restricts 0.0.0.0 to IPv4. Package net would also accept IPv6 clients there, and IPv4 deny rules would
// not match them.
func listenNetwork(address policy.Address) string {
	if at, err := netip.ParseAddrPort(address.Target); err == nil && address.Network == policy.TCP &&
		at.Addr().Unmap().Is4() {
		return "tcp4"
	}
	return string(address.Network)
}

// removeStaleSocket removes what a killed process left, and never a file or a socket in use.
func removeStaleSocket(path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	// Dialling a live listener as a datagram socket fails with a type error, so the listener never sees a client.
	// Windows has no datagram unix sockets.
	network := "unixgram"
	if runtime.GOOS == "windows" {
		network = "unix"
	}
	conn, err := net.Dial(network, path)
	if err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // if it stays, listening reports it
	}
}

// The files stay open for good, so that a reload can drop a route and bring it back.
var inheritedFiles = sync.OnceValue(func() []*os.File { return activation.Files(true) })

func inheritedListeners(name string) (sockets []net.Listener, err error) {
	var names []string
	for _, file := range inheritedFiles() {
		names = append(names, file.Name())
		if file.Name() != name {
			continue
		}
		listener, err := net.FileListener(file)
		if err != nil {
			listeners.Close(sockets)
			return nil, err
		}
		sockets = append(sockets, listener)
	}
	if len(sockets) == 0 {
		return nil, fmt.Errorf("systemd passed in no socket with FileDescriptorName=%s (it passed %q)", name, names)
	}
	return sockets, nil
}

func (a *Admitter) listen(route *policy.Route) ([]net.Listener, error) {
	if route.Intercept != nil {
		return a.listenIntercepted(route.Listen, route.AllowUpstreams)
	}
	if route.Listen.Network != policy.SerialLine {
		sockets, err := a.options.Listen(route.Listen)
		return listeners.Track(route.Listen, sockets), err
	}
	line, err := serial.Listen(route.Listen.Target, route.Serial)
	if err != nil {
		return nil, err
	}
	return []net.Listener{line}, nil
}

// warnOfMissingLines logs a missing serial device now, so that the first client is not the one to find out.
func (a *Admitter) warnOfMissingLines(routes []*policy.Route) {
	for _, route := range routes {
		if route.Upstream.Network != policy.SerialLine || route.Shared != nil {
			continue
		}
		if err := serial.Check(route.Upstream.Target); err != nil {
			a.options.Log.Log(logrus.WarnLevel, "cannot open the serial line yet",
				logrus.Fields{"route": route.Name, logrus.ErrorKey: err})
		}
	}
}
