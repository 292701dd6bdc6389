// Package dial reaches each kind of host, and makes it look like a Telnet peer.
package dial

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"github.com/pires/go-proxyproto"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

var errHostTLS = errors.New("the TLS handshake with the host failed")

// A Dialer opens a socket. Nil is a [net.Dialer].
type Dialer func(ctx context.Context, network, address string) (net.Conn, error)

// A Request says which host to reach, and for whom.
type Request struct {
	Route    *policy.Route
	Upstream policy.Address
	// Session and ClientName are zero for a shared console.
	Session    uint64
	ClientName string
	// Client and Target are for a PROXY header. They are zero where a connection has no addresses.
	Client, Target netip.AddrPort
	// Device is set only when a serial line is reopened repeatedly, to check that it is still the same device.
	Device    *serial.Device
	Control   func(network, address string, raw syscall.RawConn) error
	AskWindow bool // of the client, if the host does not speak Telnet
}

type requestKey struct{}

// RequestOf returns the request for which a [Dialer] has been called with ctx.
func RequestOf(ctx context.Context) (Request, bool) {
	request, ok := ctx.Value(requestKey{}).(Request)
	return request, ok
}

// A Host is a connection that speaks Telnet.
type Host struct {
	transport.Conn
	Line *serial.Port // nil unless it is a serial line
}

// Rate returns the characters a second that the host takes. Zero is no limit.
func (h Host) Rate() int {
	if h.Line == nil {
		return 0
	}
	return h.Line.Rate()
}

// Dial connects, within the route's dial_timeout.
func (d Dialer) Dial(ctx context.Context, request Request) (Host, error) {
	ctx, cancel := context.WithTimeout(ctx, request.Route.DialTimeout)
	defer cancel()
	conn, err := d.connect(ctx, request)
	if err != nil {
		return Host{}, err
	}
	transport.Prepare(conn, request.Route.Keepalive)
	greeted, err := greet(ctx, conn, request)
	if err != nil {
		_ = conn.Close()
		return Host{}, err
	}
	host := Host{Conn: transport.New(greeted)}
	with := transport.RawHostOptions{AskWindow: request.AskWindow}
	if port, ok := conn.(*serial.Port); ok {
		host.Line = port
		with.SendBreak = port.SendBreak
	}
	if request.Route.UpstreamProtocol == policy.RawProtocol {
		host.Conn = transport.NewRawHost(host.Conn, with)
	}
	return host, nil
}

func (d Dialer) connect(ctx context.Context, request Request) (net.Conn, error) {
	network, address := string(request.Upstream.Network), request.Upstream.Target
	switch {
	case request.Upstream.Network == policy.SerialLine:
		device := request.Device
		if device == nil {
			device = &serial.Device{Path: address}
		}
		port, err := device.Open(request.Route.Serial)
		if err != nil {
			return nil, err
		}
		return port, nil
	case d != nil:
		return d(context.WithValue(ctx, requestKey{}, request), network, address)
	case request.Route.Intercept != nil:
		return transport.DialFrom(ctx, request.Client.Addr(), address)
	}
	dialer := net.Dialer{KeepAlive: -1, Control: request.Control}
	return dialer.DialContext(ctx, network, address)
}

// greet sends the PROXY header and does the TLS handshake, if the route asks for them.
func greet(ctx context.Context, conn net.Conn, request Request) (net.Conn, error) {
	if request.Route.SendProxy != 0 {
		if err := writeProxyHeader(conn, request); err != nil {
			return nil, err
		}
	}
	config := request.Route.UpstreamTLS
	if config == nil {
		return conn, nil
	}
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(request.Upstream.Target)
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		return nil, fmt.Errorf("%w: %w", errHostTLS, err)
	}
	return secure, nil
}

func writeProxyHeader(conn net.Conn, request Request) error {
	var client, target net.Addr
	if request.Client.IsValid() {
		client = net.TCPAddrFromAddrPort(request.Client)
		target = net.TCPAddrFromAddrPort(request.Target)
	}
	_, err := proxyproto.HeaderProxyFromAddrs(byte(request.Route.SendProxy), client, target).WriteTo(conn)
	return err
}

// IsCostly reports whether a failed dial timed out, or used up one of the host's connections. Such dials are retried
// less often.
func IsCostly(err error) bool { return TimedOut(err) || errors.Is(err, errHostTLS) }

// TimedOut reports whether a failed dial got no answer.
func TimedOut(err error) bool {
	netErr, ok := errors.AsType[net.Error](err)
	return ok && netErr.Timeout()
}

// Explain says that a dial failed and why, without giving a client an inside address.
func Explain(err error) string { return "cannot reach the host: " + plainCause(err) }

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
	if TimedOut(err) {
		return "no answer in time"
	}
	return "the connection failed"
}
