//go:build linux

package test

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

// unreadSSH starts OpenSSH with its output in a pipe, as in ssh | less. Its standard error is the process's output.
func (k keyring) unreadSSH(
	t *testing.T, addr string, args ...string,
) (client *process, keyboard io.Writer, screen *os.File) {
	t.Helper()
	screen, pipe, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _ = screen.Close() })
	command := exec.Command("ssh", k.openSSH(addr, args...)[1:]...)
	command.Stdout = pipe
	client, keyboard = startWithKeyboard(t, command)
	check(t, errors.Join(pipe.Close(), screen.SetDeadline(time.Now().Add(patience))))
	return client, keyboard, screen
}

// readSlowly takes many times as long as the timeouts that these tests set.
func readSlowly(from io.Reader) string {
	var all strings.Builder
	pace := time.NewTicker(30 * time.Millisecond)
	defer pace.Stop()
	for err := error(nil); err == nil; <-pace.C {
		_, err = io.CopyN(&all, from, 8<<10)
	}
	return all.String()
}

func TestSlowSSHGetsAMegabyteFromATelnetdThatHasClosed(t *testing.T) {
	t.Parallel()
	for _, args := range []string{"-tt", "-T -n"} {
		t.Run(args, func(t *testing.T) {
			t.Parallel()
			k, h := newKeyring(t), newHost(t)
			d := serveToBaseline(t, route(h, k.keys("user")+", half_close_timeout: 300ms"))
			client, _, screen := k.unreadSSH(t, d.addr, strings.Fields(args)...)
			want := strings.Repeat("x", 1_000_000)
			if args == "-tt" {
				// Telnetd loses the output of a program that exits at once.
				runTelnetd(t, h, `head -c 1000000 /dev/zero | tr '\0' x; sleep 0.2`)
			} else { // it would take this client's EOF for a hangup
				far := h.accept(t)
				far.send(want)
				check(t, far.Close())
			}
			sameText(t, "the output", strings.Trim(readSlowly(screen), "\x00\r\n"), want)
			equal(t, "status", client.exitStatus(t), 0)
		})
	}
}

func TestSSHSaysWhenItsSessionIsCutShort(t *testing.T) {
	t.Parallel()
	stop := func(t *testing.T, d *daemon, _ end) { t.Helper(); d.signal(t, syscall.SIGTERM) }
	wait := func(*testing.T, *daemon, end) {}
	for _, c := range []struct {
		name, keys, args, want string
		unread                 int
		cut                    func(*testing.T, *daemon, end)
	}{
		{"a lost host", "", "-tt", "cut short: host lost", 0, func(_ *testing.T, _ *daemon, far end) { far.reset() }},
		{"a lost host, with no pty", "", "-T", "cut short: host lost", 0, func(_ *testing.T, _ *daemon, far end) {
			far.reset()
		}},
		{"idle", "idle_timeout: 500ms", "-tt", "cut short: idle for 500ms", 0, wait},
		{"shutdown", "", "-T", "cut short: shutdown", 0, stop},
		{
			"silence after EOF", "half_close_timeout: 200ms", "-T -n", "cut short: client closed, then silence",
			500_000, wait,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			k, h := newKeyring(t), newHost(t)
			d := serve(t, route(h, k.keys("user")+", "+c.keys)+"drain_timeout: 1ms")
			client, _, screen := k.unreadSSH(t, d.addr, strings.Fields(c.args)...)
			far := h.accept(t)
			d.logged(t, "session opened")
			far.send(strings.Repeat("x", c.unread))
			c.cut(t, d, far)
			client.await(t, "naoproxy: the session was "+c.want)
			equal(t, "bytes", len(readSlowly(screen)), c.unread)
			equal(t, "status", client.exitStatus(t), 1)
		})
	}
}

// By then the client has been sent status 0, so only a broken connection can tell it otherwise.
func TestSSHFailsIfItsLastOutputOutlastsADrainOrIdleTimeout(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{"", "idle_timeout: 500ms"} {
		k, h := newKeyring(t), newHost(t)
		d := serve(t, route(h, k.keys("user")+", "+keys)+"drain_timeout: 500ms")
		client, _, screen := k.unreadSSH(t, d.addr, "-tt")
		far := h.accept(t)
		far.send(strings.Repeat("x", 500_000))
		check(t, far.tcp().CloseWrite())
		if far.expectLast(""); keys == "" {
			d.signal(t, syscall.SIGTERM)
		}
		equal(t, "reason", d.logged(t, "session closed").Reason,
			"host closed, and the client did not confirm its output")
		_, _ = io.Copy(io.Discard, screen) // how much comes is up to the client
		equal(t, "status", client.exitStatus(t), 255)
	}
}

func TestAnUploadOverSSHOutlastsTheHostsHalfClose(t *testing.T) {
	t.Parallel()
	k, h, payload := newKeyring(t), newHost(t), randomBytes(7, 4<<20)
	d := serveToBaseline(t, route(h, k.keys("user")+", upstream_protocol: raw, policy: transparent"))
	endless, err := os.Open("/dev/zero")
	check(t, err)
	defer endless.Close()
	for _, hostReads := range []bool{true, false} {
		// If a write hears of a reset first, OpenSSH says so at its default level, which the other tests turn down.
		command := exec.Command("ssh", append([]string{"-o", "LogLevel=info"}, k.openSSH(d.addr, "-T")[1:]...)...)
		command.Stdin = strings.NewReader(strings.Repeat(payload, 4))
		if !hostReads { // socket buffers could take all of a shorter upload before the reset
			command.Stdin = io.MultiReader(command.Stdin, endless)
		}
		client, far := start(t, command), h.accept(t)
		check(t, far.tcp().CloseWrite())
		if hostReads {
			sameText(t, "the upload", far.rest(), strings.Repeat(payload, 4))
			equal(t, "status", client.exitStatus(t), 0)
			continue
		}
		far.expect(payload)
		far.reset()
		equal(t, "status", client.exitStatus(t), 255)
		said := client.output.String()
		if !regexp.MustCompile(`Connection reset|Broken pipe|closed by remote host`).MatchString(said) {
			t.Fatalf("ssh does not say that it lost the connection: %q", said)
		}
	}
}

func TestControlCPassesAFullWindowOverSSH(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), newHost(t)
	d := serve(t, route(h, k.keys("user")))
	_, keyboard, _ := k.unreadSSH(t, d.addr, "-tt")
	far := h.accept(t)
	far.fill(strings.Repeat("x", 1<<16))
	for _, keys := range []string{"a", strings.Repeat("b", 1<<20), "\x03"} {
		go io.WriteString(keyboard, keys) //nolint:errcheck // the host's read reports it
		far.expect(keys)
	}
}

func TestTheProxysEchoIsRecordedAndFollowsThePty(t *testing.T) {
	t.Parallel()
	for echo, want := range []string{"bye", "namebye"} {
		k, h, dir := newKeyring(t), newHost(t), tempDir(t)
		d := serve(t, route(h, k.keys("user")+", record: "+dir))
		client, err := k.connect(d.addr)
		check(t, err)
		session, err := client.NewSession()
		check(t, err)
		screen := newOutput()
		session.Stdin, session.Stdout = strings.NewReader("name"), screen
		check(t,
			errors.Join(session.RequestPty("vt100", 24, 80, ssh.TerminalModes{ssh.ICRNL: 1, ssh.ECHO: uint32(echo)}),
				session.Shell()))
		far := h.accept(t)
		far.expect("name")
		far.send("bye")
		check(t, errors.Join(far.Close(), session.Wait(), client.Close()))
		equal(t, "the screen", screen.String(), want)
		d.logged(t, "session closed")
		files, _ := filepath.Glob(dir + "/*.cast")
		equal(t, "the echo is recorded", strings.Contains(readFile(t, files[0]), `"name"`), echo == 1)
	}
}
