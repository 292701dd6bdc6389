package admit

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

var errHostTLS = errors.New("the TLS handshake with the host failed")

func (a *admission) dialHost() error {
	askWindow := a.Policy.UsesWindow() || a.Route.Record != ""
	if a.console != nil {
		a.joinConsole(askWindow)
		return nil
	}
	w := way{route: a.Route, upstream: a.Upstream(), addrs: a.addrs, device: &serial.Device{Path: a.Route.Upstream.Target}, askWindow: askWindow}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		w.control = a.markOwnDial
	}
	host, err := a.admitter.dial(a.admitter.aborted, w)
	a.Conns[policy.Host], a.rates[policy.Host] = host.Conn, host.Rate
	return err
}

// A way is how a host is reached.
type way struct {
	route     *policy.Route
	upstream  policy.Address
	addrs     addresses // for a PROXY header
	device    *serial.Device
	control   func(network, address string, raw syscall.RawConn) error
	askWindow bool // of the client, if the host does not speak Telnet
}

// dial makes the host look like a Telnet peer, whatever it speaks.
func (a *Admitter) dial(ctx context.Context, w way) (host hub.Host, err error) {
	ctx, cancel := context.WithTimeout(ctx, w.route.DialTimeout)
	defer cancel()
	conn, err := a.connect(ctx, w)
	if err != nil {
		return host, err
	}
	transport.Prepare(conn, w.route.Keepalive)
	greeted, err := greet(ctx, conn, w)
	if err != nil {
		_ = conn.Close()
		return host, err
	}
	with := transport.RawHostOptions{AskWindow: w.askWindow}
	if port, ok := conn.(*serial.Port); ok {
		with.SendBreak, host.Rate = port.SendBreak, port.Rate()
	}
	if host.Conn = transport.New(greeted); w.route.UpstreamProtocol == policy.RawProtocol {
		host.Conn = transport.NewRawHost(host.Conn, with)
	}
	return host, nil
}

// greet sends the PROXY header and does the TLS handshake, if the route asks for them.
func greet(ctx context.Context, conn net.Conn, w way) (net.Conn, error) {
	if w.route.SendProxy != 0 {
		if err := writeProxyHeader(conn, w.route.SendProxy, w.addrs); err != nil {
			return nil, err
		}
	}
	config := w.route.UpstreamTLS
	if config == nil {
		return conn, nil
	}
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(w.upstream.Target)
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		return nil, fmt.Errorf("%w: %w", errHostTLS, err)
	}
	return secure, nil
}

func (a *Admitter) connect(ctx context.Context, w way) (net.Conn, error) {
	switch {
	case w.upstream.Network == policy.SerialLine:
		port, err := w.device.Open(w.route.Serial)
		if err != nil {
			return nil, err
		}
		return port, nil
	case a.options.Dial != nil:
		return a.options.Dial(ctx, string(w.upstream.Network), w.upstream.Target)
	}
	dialer := net.Dialer{KeepAlive: -1, Control: w.control}
	return dialer.DialContext(ctx, string(w.upstream.Network), w.upstream.Target)
}

// plainCause says why a dial failed without giving the client an inside address.
func plainCause(err error) string {
	for _, plain := range []error{errHostTLS, serial.ErrMissing, serial.ErrSettings} {
		if errors.Is(err, plain) {
			return plain.Error()
		}
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "its name does not resolve"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		return "no answer in time"
	}
	return "the connection failed"
}
