//go:build linux

package test

import (
	"bufio"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pires/go-proxyproto"
)

// onlyDialledFor checks that the host's next connection is this client's, which shows that the host was not dialled for
// an earlier client.
func onlyDialledFor(t *testing.T, client end, h *host) end {
	t.Helper()
	far := h.accept(t)
	client.reaches(far, "me", "me")
	return far
}

func TestAllowAndDeny(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "allow: [127.0.1.0/24], deny: [127.0.1.7]"))
	for _, source := range []string{"127.0.0.1", "127.0.1.7"} {
		dialFrom(t, source, d.addr).expectLast("")
		contains(t, d.refused(t, "denied").Client, source)
	}
	onlyDialledFor(t, dialFrom(t, "127.0.1.8", d.addr), h)
}

func TestSessionLimits(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "max_sessions: 2, max_sessions_per_client: 1"))
	first, far := d.session(t, h)
	dial(t, d.addr).expectLast("naoproxy: too many sessions from your address; try again later\r\n")
	d.refused(t, "max_sessions_per_client")
	onlyDialledFor(t, dialFrom(t, "127.0.0.2", d.addr), h)
	dialFrom(t, "127.0.0.3", d.addr).expectLast("naoproxy: too many sessions; try again later\r\n")
	d.refused(t, "max_sessions")

	check(t, first.Close())
	check(t, far.Close())
	d.logged(t, "session closed")
	onlyDialledFor(t, dial(t, d.addr), h)
}

func TestAnUnreachableHostIsOneLine(t *testing.T) {
	t.Parallel()
	d := serve(t, route(reservePort(t), ""))
	client := dial(t, d.addr)
	client.send("typed ahead")
	client.expectLast("naoproxy: cannot reach the host: connection refused\r\n")
	equal(t, "failures", d.metric(t, `naoproxy_dial_failures_total{route="r"}`), 1)
	equal(t, "readiness", d.get(t, "/readyz"), "ready\n")
}

func TestRulesPickThePolicy(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t,
		route(h, `rules: [{client: [127.0.0.2], policy: transparent}, {terminal: ["asr*"], policy: teletype-33}]`))

	byAddress := dialFrom(t, "127.0.0.2", d.addr)
	h.accept(t).reaches(byAddress, "\t\n", "\t\n")
	equal(t, "policy", d.logged(t, "session opened").Policy, "transparent")

	silent := dial(t, d.addr)
	silent.send("early")
	far := h.accept(t)
	far.expect("early")
	far.reaches(silent, "\n", "\xff\xfd\x18\xff\xfe\x18\r\n")
	equal(t, "policy", d.logged(t, "session opened").Policy, "default")
}

func TestAProxyHeaderIsBelievedOnlyFromAcceptFrom(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, `proxy_protocol: {accept_from: [127.0.0.2]}, deny: [192.0.2.7], max_sessions_per_client: 1,
  handshake_timeout: 1s, rules: [{client: [192.0.2.0/24], policy: transparent}]`))
	viaBalancer := func(text string) end {
		client := dialFrom(t, "127.0.0.2", d.addr)
		client.send(text)
		return client
	}
	header := func(source string) string { return "PROXY TCP4 " + source + " 192.0.2.1 1234 23\r\n" }

	viaBalancer(header("192.0.2.9") + "data")
	h.accept(t).expect("data")
	opened := d.logged(t, "session opened")
	equal(t, "client and policy", opened.Client+" "+opened.Policy, "192.0.2.9:1234 transparent")

	for _, c := range [][2]string{
		{header("192.0.2.9"), "max_sessions_per_client"}, {header("192.0.2.7"), "denied"},
		{"secret\r\n", "proxy_header"}, {"PROXY secret\r\n", "proxy_header"}, {"PROXY TC", "proxy_header"},
	} {
		viaBalancer(c[0]).rest()
		d.refused(t, c[1])
	}
	dial(t, d.addr).send(header("192.0.2.7"))
	h.accept(t).expect(header("192.0.2.7"))
	contains(t, d.logged(t, "session opened").Client, "127.0.0.1:")
	if strings.Contains(d.output.String(), "secret") {
		t.Error("what came instead of a header is in the log")
	}
}

func TestTheLongestProxyHeader(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "proxy_protocol: {accept_from: [127.0.0.1]}"))
	const addresses = "\xc0\x00\x02\x09\xc0\x00\x02\x01\x04\xd2\x00\x17"
	client := dial(t, d.addr)
	client.send(string(proxyproto.SIGV2) + "\x21\x11\xff\xff" + addresses + "\x04\xff\xf0" +
		strings.Repeat("\x00", 0xfff0))
	onlyDialledFor(t, client, h)
	equal(t, "client", d.logged(t, "session opened").Client, "192.0.2.9:1234")
}

func TestAProxyHeaderIsSent(t *testing.T) {
	t.Parallel()
	for _, version := range []byte{1, 2} {
		h := newHost(t)
		d := serve(t, route(h, fmt.Sprintf("proxy_protocol: {send: v%d}", version)))
		client, far := d.session(t, h)
		header, err := proxyproto.Read(bufio.NewReader(far))
		check(t, err)
		equal(t, "header", fmt.Sprint(header.Version, header.SourceAddr, header.DestinationAddr),
			fmt.Sprint(version, client.LocalAddr(), client.RemoteAddr()))
		client.reaches(far, "data", "data")
	}
}

func TestUnixSockets(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	h := hostAt(t, "unix", filepath.Join(dir, "host"))
	for range 2 { // the second finds the socket that the first left
		d := serveIn(t, dir, "routes: [{listen: 'unix:door', upstream: 'unix:host'}]")
		client, far := d.session(t, h)
		far.reaches(client, "a\n", "a\r\n")
		check(t, client.Conn.(*net.UnixConn).CloseWrite())
		far.expectLast("")
		far.reaches(client, "b", "b")
		d.kill()
	}
}
