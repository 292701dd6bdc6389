// Package demo shows the proxy at work on a small built-in legacy host.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

const freePort = "127.0.0.1:0"

// Run prints the host's output without and with the proxy. With stay, it then keeps both up until ctx is done.
func Run(ctx context.Context, out io.Writer, policyName string, settings []string, stay bool) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", freePort)
	if err != nil {
		return err
	}
	defer listener.Close()
	go serveHost(listener)

	config, err := policy.LoadConfig("",
		policy.Override{Key: "routes.listen", Values: []string{freePort}},
		policy.Override{Key: "routes.upstream", Values: []string{listener.Addr().String()}},
		policy.Override{Key: "routes.policy", Values: []string{policyName}, Source: "--policy"},
		policy.Override{Key: policy.PolicySettings, Values: settings},
	)
	if err != nil {
		return err
	}
	server := proxy.NewServer(proxy.Options{})
	if err := server.Apply(config.Routes); err != nil {
		return err
	}
	defer func() {
		now, cancel := context.WithCancel(ctx)
		cancel()
		_ = server.Shutdown(now) // cutting off a visitor is how the demo ends
	}()

	text, err := compare(ctx, listener.Addr(), server, config.Routes[0].Policy)
	if err != nil {
		return err
	}
	if !stay {
		_, err = io.WriteString(out, text+"\nTo try it with your own Telnet client, add --stay.\n")
		return err
	}
	_, err = fmt.Fprintf(out, "%s\nThrough the proxy:\n  telnet %s\nDirect:\n  telnet %s\nPress Ctrl-C to stop.\n",
		text, hostAndPort(server.Addrs()[0]), hostAndPort(listener.Addr()))
	if err == nil {
		<-ctx.Done()
	}
	return err
}

func hostAndPort(addr net.Addr) string { return strings.Replace(addr.String(), ":", " ", 1) }

func compare(ctx context.Context, host net.Addr, server *proxy.Server, p *policy.Policy) (string, error) {
	before, err := visit(ctx, host, func() {})
	if err != nil {
		return "", fmt.Errorf("visiting the host: %w", err)
	}
	var outcomes policy.Outcomes
	after, err := visit(ctx, server.Addrs()[0], func() {
		for _, session := range server.Sessions() {
			outcomes = session.Outcomes[policy.ToClient]
		}
	})
	if err != nil {
		return "", fmt.Errorf("visiting the host through the proxy: %w", err)
	}
	return "== Straight from the host, on an 80-column terminal\n\n" + screen(before) + "\n" + sampleBytes(before) +
		"\n== Through naoproxy, with the policy " + visible.Line(p.Name) + "\n\n" + screen(after) + "\n" +
		sampleBytes(after) +
		"\n== Who did what\n\n" + explain(p, outcomes), nil
}

// visit is a client that refuses every option. It calls negotiated once that is over, and returns the data.
func visit(ctx context.Context, addr net.Addr, negotiated func()) (data []byte, err error) {
	conn, err := net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(netip.MustParseAddrPort(addr.String())))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	for end := nvt.NewConn(conn, conn); err == nil; {
		var event nvt.Event
		event, err = end.Receive()
		switch {
		case event.Kind == codec.Data:
			data = append(data, event.Data...)

		case event.Command == codec.NOP:
			negotiated()
			err = conn.CloseWrite() // this also ends any wait or pause in the policy
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data, err
}
