package proxy

import (
	"context"
	"errors"
	"maps"
	"net"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/relay"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// A Result is what a session did, and why it ended.
type Result struct {
	// Reason is worded as in the server's log, such as "host closed" or "client lost: connection reset by peer".
	Reason string
	// Changed counts how often each policy key changed something, such as "horizontal_tab" or "to_host.case".
	Changed map[string]uint64
	Bytes   [2]uint64 // delivered, by [policy.Direction]
}

// Relay runs one session between a Telnet client and its host, and returns when it has ended. It always closes both
// connections, and leaves no goroutine behind. A nil policy is the default one. The session has the keepalive and the
// timeouts of a route that sets none.
//
// Any [net.Conn] will do, even one without deadlines. When one end closes, the other is half-closed if it has a
// CloseWrite method, and is closed if not.
//
// When ctx is done, the session ends at once, and the error is the context's cause. The only other errors are for
// invalid arguments. A connection that fails is no error: [Result.Reason] tells of it.
func Relay(ctx context.Context, client, host net.Conn, p *policy.Policy) (Result, error) {
	var readers []func()
	defer func() {
		// The session closes only what lies beneath a wrapper such as TLS, and a wrapper may have more to free.
		for _, conn := range []net.Conn{client, host} {
			if conn != nil {
				_ = conn.Close()
			}
		}
		for _, wait := range readers {
			wait()
		}
	}()
	if client == nil || host == nil {
		return Result{}, errors.New("a connection is nil")
	}
	// Checking a route checks its policy, and fills in the defaults. Its addresses are never used.
	route, err := (&policy.Route{
		Name: "relay", Listen: policy.Address{Target: "127.0.0.1:0"}, Upstream: policy.Address{Target: "192.0.2.1:23"},
		Policy: p,
	}).Checked()
	if err != nil {
		return Result{}, errors.Unwrap(err)
	}
	ended := make(silentOwner, 1)
	config := relay.Config{
		Owner: ended, Counters: new(counters.Route), IdleTimeout: route.IdleTimeout,
		HalfCloseTimeout: route.HalfCloseTimeout, Keepalive: route.Keepalive, ForwardUrgent: route.ForwardUrgent,
	}
	for end, conn := range [...]net.Conn{policy.Client: client, policy.Host: host} {
		transport.Prepare(conn, route.Keepalive)
		wrapped, wait := transport.NewForeign(conn)
		config.Conns[end], readers = wrapped, append(readers, wait)
	}
	session := relay.New(config, route.Policy, core.Client{})
	session.Start(nil)
	var how relay.Ending
	select {
	case how = <-ended:
	case <-ctx.Done():
		err = context.Cause(ctx)
		session.End(err.Error())
		how = <-ended
	}
	return Result{Reason: how.Reason, Changed: maps.Collect(session.Changes), Bytes: session.Delivered()}, err
}

// A silentOwner logs nothing, and passes on how its session ended.
type silentOwner chan relay.Ending

func (silentOwner) Logs(logrus.Level) bool                  { return false }
func (silentOwner) Log(logrus.Level, string, logrus.Fields) {}
func (o silentOwner) Ended(how relay.Ending)                { o <- how }
