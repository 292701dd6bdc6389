//go:build linux

package test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

// A typist is a real client in front of a real telnetd.
type typist struct {
	screen   *process
	keyboard io.Writer
	lines    int
}

func newTypist(t *testing.T, addr string, h *host) *typist {
	t.Helper()
	screen, keyboard := inetutils.logIn(t, addr, h, `while read line; do printf "<$line>"; done`)
	return &typist{screen: screen, keyboard: keyboard}
}

func (p *typist) typeLines(t *testing.T, count int) {
	t.Helper()
	for range count {
		p.lines++
		send(t, p.keyboard, fmt.Sprintln(p.lines))
		p.screen.await(t, fmt.Sprint("<", p.lines, ">"))
	}
}

func receiverAsks(option codec.Option, value ...byte) string {
	return string(codec.AppendSub(codec.AppendNegotiation(nil, codec.WILL, option), option,
		append([]byte{byte(codec.DR)}, value...)))
}

// Each load runs until the typist has finished, so the test would time out if the typist had to wait for the load.
func TestATypistIsUndisturbedByAnotherSessionsLoad(t *testing.T) {
	t.Parallel()
	var stops []byte
	for stop := range byte(250) {
		stops = append(stops, stop+1)
	}
	for _, c := range []struct{ name, policy, client, host string }{
		{"discarded form feeds", "{extends: default, to_client: {page_size: auto}}",
			"\xff\xfa\x1f\x00\x50\xff\xff\xff\xff\xff\xf0" + receiverAsks(codec.NAOFFD, 253) +
				receiverAsks(codec.NAOLFD, 252), strings.Repeat("\f", 32<<10)},
		{"long moves", "default", receiverAsks(codec.NAOHTS, stops...), strings.Repeat("\x1b[255Z", 80<<10)},
		{
			"Data Marks", "{to_client: {rate: 10, linefeed: {pad: 250}}}", "\x03",
			"\nabc" + strings.Repeat("\xff\xf2", 30_000),
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			h, loaded, loadAddr := newHost(t), newHost(t), reservePort(t)
			d := serve(t, strings.Replace(route(h, ""), "}]",
				fmt.Sprintf("}, {listen: %s, upstream: %s, policy: %s}]", loadAddr, loaded, c.policy), 1))
			typist := newTypist(t, d.addr, h)
			client := dial(t, loadAddr.String())
			far := loaded.accept(t)
			client.send(c.client + "!")
			far.until("!")
			far.send(c.host)
			var rounds atomic.Int32
			go func() { _, _ = io.Copy(io.Discard, client) }()
			go func() {
				for err := error(nil); err == nil; rounds.Add(1) {
					_, err = io.WriteString(far, c.host)
				}
			}()
			for range 10 {
				client.send("\x03")
				typist.typeLines(t, 5)
				contains(t, d.get(t, "/sessions"), loaded.String())
			}
			equal(t, "the load ran", rounds.Load() > 0, true)
			d.signal(t, syscall.SIGTERM)
			d.logged(t, "draining")
			d.signal(t, syscall.SIGTERM)
			equal(t, "status", d.exitStatus(t), 1)
			// The race detector makes a step so slow that the process may exit before it has closed its sessions.
			if !testkit.UnderRaceDetector() {
				equal(t, "sessions that were cut off", d.logged(t, "stopped").Error,
					"2 session(s) did not end in time and were closed")
			}
		})
	}
}

// serveWithUnreadLog returns a daemon whose standard error is a small pipe, and the other end of that pipe.
func serveWithUnreadLog(t *testing.T, upstream, typistsHost *host) (d *daemon, typistsAddr string, log *os.File) {
	t.Helper()
	log, stderr, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _ = log.Close() })
	defer stderr.Close()
	_, err = unix.FcntlInt(stderr.Fd(), unix.F_SETPIPE_SZ, 4096)
	check(t, err)
	dir, first, second := tempDir(t), reservePort(t), reservePort(t)
	config := fmt.Sprintf("routes: [{listen: %s, upstream: %s}, {listen: %s, upstream: %s}]", first, upstream, second,
		typistsHost)
	d = &daemon{dir: dir, addr: first.String(), admin: "unix:" + filepath.Join(dir, "admin")}
	command := exec.Command(binary(), "serve", "--config", writeFile(t, dir, "config.yaml", config), "--log-format",
		"json", "--admin", d.admin)
	command.Stderr = stderr
	d.process = start(t, command)
	poll(t, func() string {
		_, err := d.fetch(t, "/readyz")
		return unless(err == nil, "%s", fmt.Sprint(err))
	})
	return d, second.String(), log
}

func TestALogThatNobodyReads(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d, typistsAddr, log := serveWithUnreadLog(t, newHost(t).handle(echo), h)
	typist, descriptors := newTypist(t, typistsAddr, h), d.descriptors()
	sessions := keepBusy(t, d.addr, 1, func(n int) bool { return n <= 2500 })
	typist.typeLines(t, 50)
	sessions.Wait()
	d.signal(t, syscall.SIGHUP)
	d.awaitMetric(t, `naoproxy_reloads_total{result="success"}`, 1)
	d.awaitDescriptors(t, descriptors)
	typist.typeLines(t, 1)

	go func() { _, _ = io.Copy(d.output, log) }()
	dropped := d.logged(t, "log lines were dropped").Dropped
	equal(t, "lines were dropped", dropped > 0, true)
	d.awaitMetric(t, "naoproxy_log_lines_dropped_total", dropped)
}

func TestAStuckLogDoesNotKeepTheProcess(t *testing.T) {
	t.Parallel()
	d, _, _ := serveWithUnreadLog(t, newHost(t).handle(echo), newHost(t))
	keepBusy(t, d.addr, 1, func(n int) bool { return n <= 100 }).Wait()
	d.signal(t, syscall.SIGTERM)
	equal(t, "status", d.exitStatus(t), 0)
}

func TestASecondSignalEndsAProcessThatIsStuck(t *testing.T) {
	t.Parallel()
	d := serve(t, route(reservePort(t), ""))
	config := filepath.Join(d.dir, "config.yaml")
	check(t, os.Remove(config))
	check(t, unix.Mkfifo(config, 0o600))
	d.signal(t, syscall.SIGHUP)
	neverWritten, err := os.OpenFile(config, os.O_WRONLY, 0) // it opens once the reload is reading
	check(t, err)
	defer neverWritten.Close()
	d.signal(t, syscall.SIGTERM)
	d.signal(t, syscall.SIGINT) // two of one kind could arrive as one
	equal(t, "status", d.exitStatus(t), 1)
}
