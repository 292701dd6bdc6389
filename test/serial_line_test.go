//go:build linux

package test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestUUCPLocksAreSharedWithMinicom(t *testing.T) {
	t.Parallel()
	minicom := need(t, "minicom", "minicom")
	if os.Getuid() != 0 {
		testkit.Skip(t, "needs root, to be sure of the lock folder")
	}
	_, line := openPty(t)
	lock := "/var/lock/LCK..pts_" + filepath.Base(line.Name())
	t.Cleanup(func() { _ = os.Remove(lock) })
	d := serve(t, route(device(line.Name()), ""))

	_, screen := openPty(t)
	command := exec.Command("env", "TERM=vt100", minicom, "-D", line.Name())
	command.Stdin, command.Stdout = screen, screen
	holder := start(t, command)
	poll(t, func() string {
		text, _ := os.ReadFile(lock)
		return unless(strings.TrimSpace(string(text)) == fmt.Sprint(holder.Process.Pid), "minicom has not written %s",
			lock)
	})
	dial(t, d.addr).expectLast("naoproxy: the line is busy; try again later\r\n")
	contains(t, d.refused(t, "line_busy").Error, fmt.Sprint("process ", holder.Process.Pid))

	holder.kill() // which leaves its lock
	client := dial(t, d.addr)
	client.expect(offers)
	equal(t, "the lock", readFile(t, lock), fmt.Sprintf("%10d\n", d.Process.Pid))
	second := start(t, exec.Command("env", "TERM=vt100", minicom, "-D", line.Name()))
	second.await(t, "is locked")
	check(t, client.Close())
	d.logged(t, "session closed")
	_, err := os.Stat(lock)
	equal(t, "the lock is gone", errors.Is(err, fs.ErrNotExist), true)
}

// echoAtItsSpeed plays a half-duplex terminal at 300 baud, until a text has been printed.
func (e end) echoAtItsSpeed(last string) {
	e.t.Helper()
	pace := time.NewTicker(time.Second / 30)
	defer pace.Stop()
	for _, b := range []byte(e.until(last)) {
		<-pace.C
		e.send(string(b))
	}
}

func TestALineThatEchoesDoesNotRedial(t *testing.T) {
	t.Parallel()
	line, addr := newDevice(t), reservePort(t)
	terminal := line.plugIn(t)
	d := serve(t, listeningOn(line, route(addr, "serial: {baud: 300}")))
	terminal.send("\r")
	terminal.echoAtItsSpeed("connection refused\r\n")
	equal(t, "dials", d.metric(t, `naoproxy_dial_failures_total{route="r"}`), 1)

	// Nor does the echo of a session's last output open the next session.
	d = serve(t, listeningOn(newLine(t, &terminal), route(addr, "serial: {baud: 300}")))
	h := hostAt(t, "tcp", addr.String())
	terminal.send("a")
	far := h.accept(t)
	far.reaches(far, "BUSY", "a")
	check(t, far.Close())
	terminal.echoAtItsSpeed("BUSY")
	d.logged(t, "session closed")
	terminal.send("b")
	h.accept(t).expect("b")
}

func newLine(t *testing.T, far *end) device {
	t.Helper()
	line := newDevice(t)
	*far = line.plugIn(t)
	return line
}

func TestTheBreakKeyOpensASessionAndBecomesBRK(t *testing.T) {
	t.Parallel()
	var terminal end
	line, h := newLine(t, &terminal), newHost(t)
	serve(t, listeningOn(line, route(h, "")))
	contains(t, run(t, "", "stty", "-a", "-F", string(line)), "-ignbrk -brkint -ignpar parmrk")
	// A pty has no break. With its marking off, it passes the bytes by which a real driver marks one.
	run(t, "", "stty", "-F", string(line), "-parmrk")
	terminal.send("\xff\x00\x00")
	far := h.accept(t)
	far.expect("\xff\xf3")
	terminal.reaches(far, "a\xff\x00\x00b", "a\xff\xf3b")
	run(t, "", "stty", "-F", string(line), "parmrk")
	terminal.reaches(far, "\xff\x00\x00", "\xff\xff\x00\x00")
}

func TestOnlyALostClientsPasteIsCutOff(t *testing.T) {
	t.Parallel()
	var far end
	d := serve(t, route(newLine(t, &far), "serial: {baud: 2400}, half_close_timeout: 300ms"))
	client := dial(t, d.addr)
	client.expect(offers)
	client.send(strings.Repeat("x", 480))
	check(t, client.Close())
	for range 4 { // this output finds the client gone
		far.reaches(far, "echo", strings.Repeat("x", 120))
	}
	equal(t, "reason", d.logged(t, "session closed").Reason, "client closed")

	go io.Copy(io.Discard, far) //nolint:errcheck // it ends with the test
	client = dial(t, d.addr)
	client.expect(offers)
	client.send(strings.Repeat("x", 160_000))
	client.awaitAcknowledged()
	client.reset()
	contains(t, d.logged(t, "session closed").Reason, "client lost", "did not take the rest of its input within 300ms")
}

func TestALockFromAnEarlierPtyOfTheSameNumberIsStale(t *testing.T) {
	t.Parallel()
	if os.Getuid() != 0 {
		testkit.Skip(t, "needs root, to be sure of the lock folder")
	}
	far, line := openPty(t)
	lock := writeFile(t, "/var/lock", "LCK..pts_"+filepath.Base(line.Name()), fmt.Sprintf("%10d\n", os.Getpid()))
	t.Cleanup(func() { _ = os.Remove(lock) })
	d := serve(t, route(device(line.Name()), ""))
	dial(t, d.addr).expectLast("naoproxy: the line is busy; try again later\r\n")

	check(t, os.Chtimes(lock, time.Time{}, time.Now().Add(-time.Hour)))
	dial(t, d.addr).send("k")
	key := make([]byte, 1)
	check(t, far.SetReadDeadline(time.Now().Add(patience)))
	_, err := far.Read(key)
	check(t, err)
	equal(t, "what the device got", string(key), "k")
}
