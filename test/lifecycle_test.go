//go:build linux

package test

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"syscall"
	"testing"
)

func expectNoListener(t *testing.T, addr string) {
	t.Helper()
	poll(t, func() string {
		conn, err := net.Dial("tcp", addr)
		if errors.Is(err, syscall.ECONNREFUSED) {
			return ""
		}
		if err == nil {
			_ = conn.Close()
		}
		return addr + " still accepts"
	})
}

func TestReload(t *testing.T) {
	t.Parallel()
	dir, h, first, second := tempDir(t), newHost(t).handle(echo), reservePort(t), reservePort(t)
	routes := func(listen ...fmt.Stringer) string {
		config := "routes:\n"
		for _, addr := range listen {
			config += fmt.Sprintf("- {listen: %s, upstream: %s, policy: tabs.yaml}\n", addr, h)
		}
		return config
	}
	tabBecomes := func(addr reservation, want string) end {
		client := dial(t, addr.String())
		client.reaches(client, "\t|", want+"|")
		return client
	}
	writeFile(t, dir, "tabs.yaml", "to_client: {horizontal_tab: space}")
	d := serveIn(t, dir, routes(first))
	old := tabBecomes(first, " ")

	writeFile(t, dir, "tabs.yaml", "to_client: {horizontal_tab: discard}")
	d.reload(t, routes(first, second))
	d.logged(t, "reloaded")
	tabBecomes(first, "")
	tabBecomes(second, "")

	d.reload(t, routes(second))
	d.logged(t, "reloaded")
	expectNoListener(t, first.String())
	old.reaches(old, "\t|", " |")

	for config, cause := range map[string]string{
		routes(first) + "drain_timeuot: 1s": "config.yaml:3:1", routes(first, newHost(t)): "address already in use",
	} {
		d.reload(t, config)
		contains(t, d.logged(t, "reload failed").Error, cause)
		equal(t, "last reload", d.metric(t, "naoproxy_last_reload_successful"), 0)
		expectNoListener(t, first.String())
		tabBecomes(second, "")
	}
	d.reload(t, routes(second))
	d.logged(t, "reloaded")
	contains(t, d.get(t, "/metrics"), "naoproxy_last_reload_successful 1\n",
		`naoproxy_reloads_total{result="failure"} 2`, `naoproxy_reloads_total{result="success"} 3`)
}

func TestSIGTERMDrains(t *testing.T) {
	t.Parallel()
	d := serve(t, route(newHost(t).handle(echo), "")+"drain_timeout: 1h")
	client := dial(t, d.addr)
	client.reaches(client, "a", "a")
	d.signal(t, syscall.SIGTERM)
	d.logged(t, "draining")
	expectNoListener(t, d.addr)

	equal(t, "health", run(t, "", binary(), "health", "--admin", d.admin), "ok\n")
	ready := start(t, exec.Command(binary(), "health", "--ready", "--admin", d.admin))
	equal(t, "status of health --ready", ready.exitStatus(t), 1)
	contains(t, ready.output.String(), "503")

	client.reaches(client, "b", "b")
	check(t, client.Close())
	equal(t, "status", d.exitStatus(t), 0)
}

func TestADrainIsCutShort(t *testing.T) {
	t.Parallel()
	for timeout, signals := range map[string]int{"100ms": 1, "1h": 2} {
		h := newHost(t)
		d := serve(t, route(h, "")+"drain_timeout: "+timeout)
		client, far := d.session(t, h)
		client.reaches(far, "a", "a")
		d.signal(t, syscall.SIGTERM)
		if d.logged(t, "draining"); signals == 2 {
			d.signal(t, syscall.SIGTERM)
		}
		client.expectLast("\r\nnaoproxy: shutdown\r\n")
		far.expectLast("")
		equal(t, "reason", d.logged(t, "session closed").Reason, "shutdown")
		equal(t, "status", d.exitStatus(t), 1)
	}
}

func TestSilentSessionsAreReaped(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "half_close_timeout: 100ms, max_sessions: 1"))
	client, far := d.session(t, h)
	check(t, client.tcp().CloseWrite())
	far.expectLast("")
	client.expectLast("")
	equal(t, "reason", d.logged(t, "session closed").Reason, "client closed, then silence for 100ms")

	d.reload(t, route(h, "idle_timeout: 100ms, max_sessions: 1"))
	d.logged(t, "reloaded")
	client, far = d.session(t, h)
	client.expectLast("")
	far.expectLast("")
	equal(t, "reason", d.logged(t, "session closed").Reason, "idle for 100ms")
}

func TestPacedOutputIsNeverCutOff(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "policy: {to_client: {rate: 5}}, half_close_timeout: 50ms"))
	client, far := d.session(t, h)
	check(t, client.tcp().CloseWrite())
	far.send("slowly")
	check(t, far.Close())
	client.expectLast("slowly")
}
