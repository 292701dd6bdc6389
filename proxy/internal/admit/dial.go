package admit

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

var errHostTLS = errors.New("the TLS handshake with the host failed")

// dialHost leaves the connection in a.host even after an error, for closing.
func (a *admission) dialHost() error {
	ctx, cancel := context.WithTimeout(a.admitter.aborted, a.Route.DialTimeout)
	defer cancel()
	upstream := a.Upstream()
	conn, err := a.connect(ctx, upstream)
	if err != nil {
		return err
	}
	a.host = conn
	transport.Prepare(conn, a.Route.Keepalive)
	if a.Route.SendProxy != 0 {
		if err := writeProxyHeader(conn, a.Route.SendProxy, a.addrs); err != nil {
			return err
		}
	}
	if config := a.Route.UpstreamTLS; config != nil {
		if config.ServerName == "" {
			config = config.Clone()
			config.ServerName, _, _ = net.SplitHostPort(upstream.Target)
		}
		secure := tls.Client(conn, config)
		if err := secure.HandshakeContext(ctx); err != nil {
			return fmt.Errorf("%w: %w", errHostTLS, err)
		}
		a.host = secure
	}
	return nil
}

func (a *admission) connect(ctx context.Context, upstream policy.Address) (net.Conn, error) {
	if upstream.Network == policy.SerialLine {
		port, err := serial.Open(upstream.Target, a.Route.Serial)
		if err != nil {
			return nil, err
		}
		return port, nil
	}
	if a.admitter.options.Dial != nil {
		return a.admitter.options.Dial(ctx, string(upstream.Network), upstream.Target)
	}
	dialer := net.Dialer{KeepAlive: -1}
	if a.Route.Upstream.Network == policy.OriginalDestination {
		dialer.Control = a.markOwnDial
	}
	return dialer.DialContext(ctx, string(upstream.Network), upstream.Target)
}

// plainCause says why a dial failed without giving the client an inside address.
func plainCause(err error) string {
	for _, plain := range []error{errHostTLS, serial.ErrMissing} {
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
