//go:build linux

package test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func (d *daemon) awaitDescriptors(t *testing.T, most int) {
	t.Helper()
	poll(t, func() string { return unless(d.descriptors() <= most, "%d descriptors", d.descriptors()) })
}

// expectBounded opens silent connections, and then one that must get through. It watches the descriptors meanwhile.
func (d *daemon) expectBounded(t *testing.T, addr string, silent, bound int, getThrough func()) {
	t.Helper()
	before, done, most := d.descriptors(), make(chan struct{}), make(chan int)
	go func() {
		for peak := 0; ; peak = max(peak, d.descriptors()) {
			select {
			case <-done:
				most <- peak
				return
			case <-time.After(5 * time.Millisecond):
			}
		}
	}()
	for range silent {
		dial(t, addr)
	}
	getThrough()
	close(done)
	// A listing of descriptors is no snapshot, and sessions need some too.
	if grown := <-most - before; grown > bound+8 || grown < bound/2 {
		t.Errorf("the proxy held %d more descriptors, for a bound of %d", grown, bound)
	}
}

func TestSilentHandshakesAreBoundedAndKeepNobodyOut(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	proxy := newIdentity(t, dir, "proxy")
	d := serveIn(t, dir, route(h, "tls: {cert: proxy.pem, key: proxy.key}, max_sessions: 1, handshake_timeout: 1h"))
	d.expectBounded(t, d.addr, 300, 64, func() { onlyDialledFor(t, secure(t, dial(t, d.addr), proxy, identity{}), h) })
}

func TestClientsThatAreTurnedAwayAreBoundedAndSoAreTheirLogLines(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "max_sessions: 1"))
	onlyDialledFor(t, dial(t, d.addr), h)
	d.expectBounded(t, d.addr, 300, 64, func() {
		dial(t, d.addr).expectLast("naoproxy: too many sessions; try again later\r\n")
	})
	d.awaitMetric(t, `naoproxy_refusals_total{reason="max_sessions",route="r"}`, 301)
	for skipped := 0; skipped == 0 || skipped+strings.Count(d.output.String(), "client refused") != 301; {
		skipped += d.logged(t, "more clients were refused").NotLogged
	}
}

func TestAdminConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	d := serve(t, route(reservePort(t), ""))
	d.expectBounded(t, strings.TrimPrefix(d.admin, "unix:"), 150, 32, func() {
		equal(t, "health", d.get(t, "/healthz"), "ok\n")
	})
}

func TestCountsFollowARouteThatIsMovedOrRenamed(t *testing.T) {
	t.Parallel()
	h, first, second := newHost(t), reservePort(t), reservePort(t)
	config := func(name string, listen reservation) string {
		return fmt.Sprintf("routes: [{name: %s, listen: %s, upstream: %s, max_sessions: 1}]", name, listen, h)
	}
	d := serve(t, config("r", first))
	client, far := d.session(t, h)
	d.logged(t, "session opened")
	for _, name := range []string{"r", "renamed"} {
		d.reload(t, config(name, second))
		d.logged(t, "reloaded")
		dial(t, second.String()).expectLast("naoproxy: too many sessions; try again later\r\n")
	}
	check(t, errors.Join(client.Close(), far.Close()))
	d.logged(t, "session closed")
	onlyDialledFor(t, dial(t, second.String()), h)
}

func TestAnIPv4WildcardTakesNoIPv6(t *testing.T) {
	t.Parallel()
	isolate(t)
	h := newHost(t)
	serve(t, fmt.Sprintf(`routes: [{listen: "0.0.0.0:23", upstream: %s}, {listen: ":24", upstream: %[1]s}]`, h))
	if _, err := net.Dial("tcp", "[::1]:23"); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("an IPv6 client got %v", err)
	}
	for _, addr := range []string{"127.0.0.1:23", "127.0.0.1:24", "[::1]:24"} {
		onlyDialledFor(t, dial(t, addr), h)
	}
}

func TestAResetFreesTheLineWhileTheHostIsNotReading(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveToBaseline(t, route(h, "max_sessions: 1, half_close_timeout: 200ms, keepalive: off"))
	client, _ := d.session(t, h)
	client.fill(strings.Repeat("x", 1<<16))
	client.reset()
	equal(t, "reason", d.logged(t, "session closed").Reason,
		"client lost: connection reset by peer, then silence for 200ms")
	onlyDialledFor(t, dial(t, d.addr), h)
}

func TestASlowReaderOnAUnixSocketIsNotIdle(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, strings.Replace(route(h, "idle_timeout: 2s"), "127.0.0.1:0", "unix:in", 1))
	client, far := d.session(t, h)
	go func() { _, _ = far.Write(make([]byte, 4<<20)) }()
	pace := time.NewTicker(100 * time.Millisecond)
	defer pace.Stop()
	for range 50 {
		<-pace.C
		_, err := io.ReadFull(client, make([]byte, 4000))
		check(t, err)
	}
	equal(t, "sessions", d.metric(t, `naoproxy_sessions_active{route="r"}`), 1)
}

func TestASecondInstanceLeavesAUnixSocketAndItsHostAlone(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, strings.Replace(route(h, ""), "127.0.0.1:0", "unix:in", 1))
	second := start(t, exec.Command(binary(), "serve", "--config", filepath.Join(d.dir, "config.yaml")))
	equal(t, "status", second.exitStatus(t), 1)
	contains(t, second.output.String(), "address already in use")
	onlyDialledFor(t, dial(t, d.addr), h)
	equal(t, "sessions", d.metric(t, `naoproxy_sessions_total{route="r"}`), 1)
}

func TestAPathThatIsNotUTF8InTheMetrics(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, exec.Command(binary(), "serve", "--listen", "unix:"+tempDir(t)+"/caf\xe9", "--upstream",
		reservePort(t).String(),
		"--admin", "127.0.0.1:0", "--log-format", "json"))
	contains(t, d.get(t, "/metrics"), `/caf\\xe9"} 0`)
}
