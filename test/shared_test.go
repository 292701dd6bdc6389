//go:build linux

package test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// shared returns a config whose route r is a shared console, and has further routes.
func shared(upstream fmt.Stringer, keys string, more ...string) string {
	config := strings.TrimSuffix(route(upstream, keys), "]\n")
	for _, keys := range more {
		config += `, {upstream: "route:r", ` + keys + "}"
	}
	return config + "]\n"
}

func (d *daemon) awaitClients(t *testing.T, count int) {
	t.Helper()
	d.awaitMetric(t, `naoproxy_console_clients{route="r"}`, count)
}

func TestThreeKindsOfClientShareOneTelnetd(t *testing.T) {
	t.Parallel()
	need(t, "vim.tiny", "vim-tiny")
	var paper end
	k, h, sshAddr, dir := newKeyring(t), newHost(t), reservePort(t), tempDir(t)
	d := serve(t, shared(h, "terminal: xterm, shared: {log: "+dir+"/console.log}",
		fmt.Sprintf("name: script, listen: %s, policy: plain-text, watch: true, %s", sshAddr, k.keys("user")),
		fmt.Sprintf("name: paper, listen: %q, policy: teletype-33, watch: true", newLine(t, &paper))))
	file := writeFile(t, dir, "file", "first line\n")
	runTelnetd(t, h, `stty tab0; printf '\033[1m%s\033[m\tbooted\nlogin:' $TERM; read name; stty size; read go; `+
		`vim.tiny -u NONE -n `+file+`; printf 'last words'; read bye`)
	paper.until("xterm   booted\r\n\x00\x00login:")
	watcher, watcherKeys := interact(t, "ssh", k.openSSH(sshAddr.String(), "-tt")[1:]...)
	watcher.await(t, "xterm   booted\r\nlogin:")
	send(t, watcherKeys, "ssh\r")
	paper.send("paper\r")

	term := newTerminal(t, inetutils.commandLine(t, d.addr))
	shows := func(keys, text string) {
		term.do(t, "send-keys", "-l", keys)
		poll(t, func() string {
			screen := term.do(t, "capture-pane", "-p")
			return unless(strings.Contains(screen, text), "waiting for "+text+" in:\n%s", screen)
		})
	}
	shows("", "xterm   booted\nlogin:")
	shows("me\r", "login:me\n24 80")
	watcher.await(t, "me\r\n24 80\r\n")
	contains(t, run(t, "", binary(), "sessions", "--admin", d.admin), "CONSOLE",
		"connected  0        3        session ")
	contains(t, d.get(t, "/sessions"), `"console":"r","has_keyboard":true`, `"watches":true`)
	shows("\r", "first line")
	shows("osecond\x1b:wq\r", "last words")
	equal(t, "the file", readFile(t, file), "first line\nsecond\n")

	logged := regexp.MustCompile(`(?s)(\d{4}-\d\d-\d\dT\S+) \[naoproxy: the host is connected\]\n.*\S+ xterm   ` +
		`booted\n.*\S+ login:me\n.*last words$`)
	poll(t, func() string {
		return unless(logged.MatchString(readFile(t, dir+"/console.log")), "the log is %q",
			readFile(t, dir+"/console.log"))
	})
	info, err := os.Stat(dir + "/console.log")
	check(t, err)
	equal(t, "the log's mode", info.Mode(), 0o600)
}

func TestAConsoleOutlivesReloadsAndItsHost(t *testing.T) {
	t.Parallel()
	h, other, log, script := newHost(t), newHost(t), filepath.Join(tempDir(t), "logs", "r.log"), reservePort(t)
	keys := "shared: {log: " + log + "}"
	d := serve(t, shared(h, keys))
	far, client := h.accept(t), dial(t, d.addr)
	far.reaches(client, "a\tb\n", "a       b\r\n")

	poll(t, func() string { return unless(strings.Contains(readFile(t, log), "b\n"), "%s", "nothing is logged") })
	check(t, os.Rename(log, log+".1"))
	d.reload(t, shared(h, keys+", policy: transparent", fmt.Sprintf("listen: %s, shared: {history: 0}", script)))
	d.logged(t, "reloaded")
	late, fresh := dial(t, d.addr), dial(t, script.String())
	late.expect("a\tb\n")
	d.awaitClients(t, 3)
	far.reaches(fresh, "c", "c")
	late.reaches(far, "typed", "typed")

	check(t, far.Close())
	client.expect("c\r\nnaoproxy: the host has closed; the proxy keeps trying\r\n")
	client.send("dropped")
	far = h.accept(t)
	client.expect("\r\nnaoproxy: the host is back\r\n")
	client.reaches(far, "k", "k")
	equal(t, "redials", d.metric(t, `naoproxy_console_redials_total{route="r"}`), 1)

	d.reload(t, shared(other, keys))
	far.expectLast("")
	client.expectLast("\r\nnaoproxy: a reload has given this console another host\r\n")
	other.accept(t)
	stamp := regexp.MustCompile(`(?m)^.*\(session .*\n|^\S+ `) // and the marks of clients
	poll(t, func() string {
		text := stamp.ReplaceAllString(readFile(t, log), "")
		return unless(strings.HasPrefix(text,
			"c\n[naoproxy: the host has closed]\n[naoproxy: the host is connected]\n"), "the log is %q", text)
	})
}

func TestADrainWaitsOnlyForTheClientsThatAreStillOnAConsole(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, "shared: true, half_close_timeout: off")+"drain_timeout: 1h")
	far, gone, staying := h.accept(t), dial(t, d.addr), dial(t, d.addr)
	d.awaitClients(t, 2)
	check(t, gone.Close())
	d.signal(t, syscall.SIGTERM)
	d.logged(t, "session closed")
	staying.expect("\r\nnaoproxy: the proxy is stopping, and will close this console within 1h0m0s\r\n")
	staying.reaches(far, "a", "a")
	check(t, staying.Close())
	equal(t, "status", d.exitStatus(t), 0)
}

func TestALoneSlowTypistLosesNothingAndAStalledWatcherHoldsUpNobody(t *testing.T) {
	t.Parallel()
	h, watchAddr := newHost(t), reservePort(t)
	d := serve(t, shared(h, "shared: true, policy: transparent", fmt.Sprintf("listen: %s, watch: true", watchAddr)))
	far, typist, watcher := h.accept(t), dial(t, d.addr), dial(t, watchAddr.String())
	d.awaitClients(t, 2)
	text := strings.Repeat("a line of the host's output\r\n", 1<<20)
	go io.WriteString(far, text) //nolint:errcheck // the read shows a failure
	got := make([]byte, len(text))
	_, err := io.ReadFull(typist, got)
	check(t, err)
	sameText(t, "the output", string(got), text)
	equal(t, "gaps", d.metric(t, `naoproxy_console_gaps_total{route="r"}`), 1)

	// Once the typist stalls too, it does not hold up a client that reads. How much its socket takes first is up to the
	// kernel.
	go io.Copy(io.Discard, struct{ io.Reader }{dial(t, watchAddr.String())}) //nolint:errcheck // it ends with the test
	poll(t, func() string {
		far.send(text)
		gaps := d.metric(t, `naoproxy_console_gaps_total{route="r"}`)
		return unless(gaps >= 2, "%d gaps", gaps)
	})
	for _, client := range []end{typist, watcher} {
		screen := newOutput()
		go io.Copy(screen, client) //nolint:errcheck // it ends with the test
		poll(t, func() string {
			far.send("!")
			return unless(screen.endsWith("!"), "%s", "the client has not come to the present")
		})
		contains(t, screen.String(), "naoproxy: output is missing here")
	}
}

func TestZMODEMArrivesWholeBesideAWatcher(t *testing.T) {
	t.Parallel()
	need(t, "sz", "lrzsz")
	h, watchAddr, dir, payload := newHost(t), reservePort(t), tempDir(t), randomBytes(9, 4<<20)
	d := serve(t, shared(h, "shared: true, listen_protocol: raw", fmt.Sprintf("listen: %s, watch: true", watchAddr)))
	runTelnetd(t, h, "stty raw -echo; printf '>'; head -c 1 >/dev/null; cat | sz -q "+
		writeFile(t, tempDir(t), "file", payload)+" | cat; read bye")
	watcher, _ := inetutils.connect(t, watchAddr.String())
	watcher.await(t, ">")
	script := writeFile(t, tempDir(t), "client.sh",
		"cd "+dir+"; head -c 1 >/dev/null; printf x; rz -q && echo transferred >&2")
	start(t, exec.Command("socat", "TCP:"+d.addr, "EXEC:sh "+script)).await(t, "transferred")
	sameText(t, "the file", readFile(t, filepath.Join(dir, "file")), payload)
	watcher.await(t, "naoproxy: a file transfer has begun")
	equal(t, "the watcher got none of it", len(watcher.output.String()) < 300, true)
}

func TestASharedDeviceIsUnpluggedAndReturns(t *testing.T) {
	t.Parallel()
	var far, paper end
	line := newLine(t, &far)
	d := serve(t, shared(line, "shared: true", fmt.Sprintf("listen: %q", newLine(t, &paper))))
	d.awaitMetric(t, `naoproxy_console_connected{route="r"}`, 1)
	screen, keyboard := inetutils.connect(t, d.addr)
	far.reaches(paper, "up\n", "up\r\n")
	screen.await(t, "up\r\n")
	line.unplug(t, far)
	screen.await(t, "naoproxy: the host is lost")
	far = line.plugIn(t)
	screen.await(t, "naoproxy: the host is back")
	paper.until("the host is back\r\n")
	paper.reaches(far, "a", "a")
	send(t, keyboard, "b")
	far.expect("b")

	// The line's own session, which nobody can close, does not hold up a drain.
	screen.kill()
	poll(t, func() string {
		far.send("x")
		return unless(d.metric(t, `naoproxy_console_clients{route="r"}`) == 1, "%s", "the client is still there")
	})
	d.signal(t, syscall.SIGTERM)
	equal(t, "status", d.exitStatus(t), 0)
}

func TestAPagerIsAnsweredOnceForManyScripts(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, "shared: true, policy: automation"))
	far := h.accept(t)
	far.send("one\r\n--More--\r\x1b[Ktwo\r\n--More--")
	first, second := dial(t, d.addr), dial(t, d.addr)
	far.expect(" ")
	d.awaitClients(t, 2)
	far.send("\r\x1b[Kthree\r\n--More--")
	far.expect(" ")
	far.send("\r\x1b[Kend")
	for _, script := range []end{first, second} {
		script.expect("one\r\ntwo\r\nthree\r\nend")
	}
	second.reaches(far, "k", "k")
	check(t, errors.Join(first.Close(), second.Close()))
}
