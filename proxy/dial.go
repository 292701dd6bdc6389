package proxy

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/socket"
)

var errHostTLS = errors.New("the TLS handshake with the host failed")

// upstream returns the address of this session's host.
func (s *session) upstream() policy.Address {
	if s.route.Upstream.Network == policy.OriginalDestination {
		return policy.Address{Network: policy.TCP, Target: s.addrs.target.String()}
	}
	return s.route.Upstream
}

func (a *admission) dialHost() error {
	ctx, cancel := context.WithTimeout(a.server.aborted, a.route.DialTimeout)
	defer cancel()
	upstream := a.upstream()
	conn, err := a.connect(ctx, upstream)
	if err != nil {
		return err
	}
	host := &a.sockets[policy.Host]
	*host = socket.New(conn, a.route.Keepalive)
	if a.route.SendProxy != 0 {
		if err := writeProxyHeader(conn, a.route.SendProxy, a.addrs); err != nil {
			return err
		}
	}
	if config := a.route.UpstreamTLS; config != nil {
		if config.ServerName == "" {
			config = config.Clone()
			config.ServerName, _, _ = net.SplitHostPort(upstream.Target)
		}
		secure := tls.Client(conn, config)
		if err := secure.HandshakeContext(ctx); err != nil {
			return fmt.Errorf("%w: %w", errHostTLS, err)
		}
		host.Secure(secure)
	}
	return nil
}

func (a *admission) connect(ctx context.Context, upstream policy.Address) (net.Conn, error) {
	if a.server.dial != nil {
		return a.server.dial(ctx, string(upstream.Network), upstream.Target)
	}
	dialer := net.Dialer{KeepAlive: -1}
	if a.route.Upstream.Network == policy.OriginalDestination {
		dialer.Control = a.markOwnDial
	}
	return dialer.DialContext(ctx, string(upstream.Network), upstream.Target)
}

// plainCause says why a dial failed without giving the client an inside address.
func plainCause(err error) string {
	if errors.Is(err, errHostTLS) {
		return errHostTLS.Error()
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
