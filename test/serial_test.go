//go:build linux

package test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

func openPty(t *testing.T) (controller, line *os.File) {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	check(t, err)
	controller = os.NewFile(uintptr(fd), "pty")
	t.Cleanup(func() { _ = controller.Close() })
	check(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	check(t, err)
	line, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	t.Cleanup(func() { _ = line.Close() })
	return controller, line
}

// A device is the path of a serial line, as a config names it.
type device string

func (d device) String() string { return "serial:" + string(d) }

func newDevice(t *testing.T) device {
	t.Helper()
	return device(filepath.Join(tempDir(t), "ttyS"))
}

type fileConn struct{ *os.File }

func (fileConn) LocalAddr() net.Addr  { return nil }
func (fileConn) RemoteAddr() net.Addr { return nil }

// plugIn makes the device a new pty, and returns its far end. Closing that unplugs it.
func (d device) plugIn(t *testing.T) end {
	t.Helper()
	controller, line := openPty(t)
	run(t, "", "stty", "-F", line.Name(), "raw", "-echo")
	check(t, os.Symlink(line.Name(), string(d)))
	return newEnd(t, fileConn{controller})
}

func (d device) unplug(t *testing.T, far end) {
	t.Helper()
	check(t, os.Remove(string(d)))
	check(t, far.Close())
}

func listeningOn(line device, config string) string {
	return strings.Replace(config, "127.0.0.1:0", line.String(), 1)
}

const offers = "\xff\xfb\x01\xff\xfb\x03"

func TestASerialHostTakesOneSessionAtATime(t *testing.T) {
	t.Parallel()
	line := newDevice(t)
	far := line.plugIn(t)
	d := serveToBaseline(t, route(line, "serial: {baud: 19200, stop_bits: 2, flow: xonxoff}"))
	screen, keyboard := inetutils.connect(t, d.addr)
	d.logged(t, "session opened")
	contains(t, run(t, "", "stty", "-a", "-F", string(line)), "speed 19200 baud", " cstopb", " ixon", "-icanon",
		"-opost", "-echo ")
	far.send("JOB\tSTATE\n")
	screen.await(t, "JOB     STATE\r\n")
	send(t, keyboard, "go\r")
	far.expect("go\r")

	second := dial(t, d.addr)
	second.expectLast("naoproxy: the line is busy; try again later\r\n")
	check(t, second.Close())
	d.refused(t, "line_busy")
	screen.kill()
	d.logged(t, "session closed")

	// What was sent before the close is drained, and a break types nothing.
	third := dial(t, d.addr)
	third.expect(offers)
	third.send("\xff\xf3" + strings.Repeat("x", 50_000))
	check(t, third.tcp().CloseWrite())
	far.expect(strings.Repeat("x", 50_000))
	third.expectLast("")
	equal(t, "reason", d.logged(t, "session closed").Reason, "client closed")
}

func TestASerialHostIsUnpluggedAndReturns(t *testing.T) {
	t.Parallel()
	line := newDevice(t)
	d := serveToBaseline(t, route(line, ""))
	contains(t, d.output.String(), "cannot open the serial line yet", "plug it in")
	for range 3 {
		early := dial(t, d.addr)
		early.expectLast("naoproxy: cannot reach the host: the serial device is not there\r\n")
		check(t, early.Close())
		far, client := line.plugIn(t), dial(t, d.addr)
		client.expect(offers)
		far.reaches(client, "a\n", "a\r\n")
		line.unplug(t, far)
		client.expectLast("")
		check(t, client.Close())
		equal(t, "reason", d.logged(t, "session closed").Reason, "host lost: the serial device is gone")
	}
}

func TestATerminalOnASerialLine(t *testing.T) {
	t.Parallel()
	line, addr := newDevice(t), reservePort(t)
	terminal := line.plugIn(t)
	d := serveToBaseline(t, listeningOn(line, route(addr, "terminal: tty33, policy: teletype-33")))

	// The terminal echoes the report, which must not count as a key.
	const report = "naoproxy: cannot reach the host: connection refused\r\n"
	terminal.reaches(terminal, "\r", report)
	terminal.send(report)
	h := hostAt(t, "tcp", addr.String())
	poll(t, func() string {
		terminal.send("\x00")
		return unless(strings.Contains(d.output.String(), "session opened"), "%s", "no key opens a session")
	})
	far := h.accept(t)
	equal(t, "dials that failed", d.metric(t, `naoproxy_dial_failures_total{route="r"}`), 1)
	far.send("bye")
	check(t, far.Close())
	terminal.expect("bye")
	d.logged(t, "session closed")

	for range 2 {
		terminal.send("x")
		runTelnetd(t, h, `printf login:; read name; printf '\n%s\t%s\n' $TERM $name; read bye`)
		terminal.until("login:")
		terminal.send("\x15ken\r")
		terminal.until("\r\n\x00\x00tty33   ken\r\n\x00\x00")
		terminal.send("\r")
		entry := d.logged(t, "session closed")
		equal(t, "the client and the reason", entry.Client+", "+entry.Reason, line.String()+", host closed")
	}

	terminal.send("x")
	far = h.accept(t)
	far.expect("x")
	line.unplug(t, terminal)
	far.expectLast("")
	check(t, far.Close())
	contains(t, d.logged(t, "cannot accept").Error, "opened again when it returns")
	terminal = line.plugIn(t)
	terminal.send("y")
	far = h.accept(t)
	far.expect("y")

	// A reload's settings wait for the session, and a drain lets it finish.
	d.reload(t, listeningOn(line, route(addr, "serial: {baud: 38400}")))
	d.logged(t, "reloaded")
	contains(t, run(t, "", "stty", "-F", string(line)), "speed 9600 baud")
	check(t, far.Close())
	poll(t, func() string {
		settings := run(t, "", "stty", "-F", string(line))
		return unless(strings.Contains(settings, "speed 38400 baud"), "%s", settings)
	})
}

func TestControlCAt110Baud(t *testing.T) {
	t.Parallel()
	line, h := newDevice(t), newHost(t)
	terminal := line.plugIn(t)
	d := serve(t,
		listeningOn(line,
			route(h, "policy: teletype-33, serial: {baud: 110, data_bits: 7, parity: even, stop_bits: 2}")))
	terminal.send("\r")
	runTelnetd(t, h,
		`trap 'echo ok; read bye' INT; head -c 20000 /dev/zero | tr '\0' x; while :; do read nothing; done`)
	terminal.until("xxxxx")
	terminal.send("\x83") // with its parity bit
	// Without the Synch there would be 20,000 of these, which would take half an hour.
	equal(t, "few characters came after Ctrl-C", strings.Count(terminal.until("ok"), "x") < 100, true)
	d.signal(t, syscall.SIGTERM)
	d.logged(t, "draining")
	d.signal(t, syscall.SIGTERM)
	equal(t, "status", d.exitStatus(t), 1)
}

func TestASerialLineThatCannotBeOpened(t *testing.T) {
	t.Parallel()
	dir, copied := tempDir(t), publicCopy(t)
	check(t, os.Chmod(dir, 0o755))
	_, line := openPty(t)
	check(t, line.Chmod(0))
	for path, want := range map[string]string{
		filepath.Join(dir, "missing"): "ls /dev/serial/by-id", "/dev/null": "not a serial device",
		line.Name(): "usually dialout",
	} {
		command := exec.Command(copied, "serve", "--listen", "serial:"+path, "--upstream", reservePort(t).String())
		if os.Getuid() == 0 {
			command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		out, _ := command.CombinedOutput() // the text shows that it failed
		contains(t, string(out), "cannot listen on serial:"+path, want)
	}
}
