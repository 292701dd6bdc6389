//go:build linux

package test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

func (term terminal) awaitText(t *testing.T, text string) {
	t.Helper()
	poll(t, func() string {
		screen := term.do(t, "capture-pane", "-p")
		return unless(strings.Contains(screen, text), "waiting for "+text+" in:\n%s", screen)
	})
}

func (term terminal) awaitModes(t *testing.T, want string) {
	t.Helper()
	const flags = "#{alternate_on} #{keypad_cursor_flag} #{keypad_flag} #{cursor_flag} #{wrap_flag} " +
		"#{mouse_any_flag} #{scroll_region_upper} #{scroll_region_lower}"
	poll(t, func() string {
		got := strings.TrimSpace(term.do(t, "display-message", "-p", flags))
		return unless(got == want, "the modes are %s, not "+want, got)
	})
}

func TestTmuxJoinsLateInTheModesInForce(t *testing.T) {
	t.Parallel()
	for _, history := range []string{"0", "1KiB"} {
		h := newHost(t)
		d := serve(t, shared(h, "shared: {history: "+history+"}"))
		far, first := h.accept(t), dial(t, d.addr)
		d.awaitClients(t, 1)
		far.send(offers + "\x1b[?1049h\x1b[?1h\x1b=\x1b[?25l\x1b[?7l\x1b[?1000h\x1b[2;23r" +
			strings.Repeat("a line\r\n", 1000) + "$")
		first.until("$")
		term := newTerminal(t, inetutils.commandLine(t, d.addr))
		term.awaitModes(t, "1 1 1 0 0 1 1 22")

		check(t, far.Close())
		term.awaitModes(t, "0 0 0 1 1 0 0 23")
		h.accept(t).send("one\ntwo\n")
		first.until("one\r\ntwo\r\n")
	}
}

func TestLessAndViWorkForAClientThatJoinsLongAfterTheyBegan(t *testing.T) {
	t.Parallel()
	var lines strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&lines, "line %d.\n", i+1)
	}
	for _, c := range []struct{ program, debianPackage, arguments string }{
		{"less", "less", ""}, {"vim.tiny", "vim-tiny", "-N -u NONE -n"},
	} {
		t.Run(c.program, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			d := serve(t, shared(h, "shared: {history: 200}, terminal: {type: xterm, columns: 80, lines: 24}"))
			runTelnetd(t, h, "printf login:; read name; "+need(t, c.program, c.debianPackage)+" "+c.arguments+" "+
				writeFile(t, tempDir(t), "file", lines.String()))
			first, keyboard := inetutils.connect(t, d.addr)
			first.await(t, "login:")
			send(t, keyboard, "me\n")
			first.await(t, "line 23.")
			send(t, keyboard, "1000G")
			first.await(t, "005.")

			term := newTerminal(t, inetutils.commandLine(t, d.addr))
			term.awaitModes(t, "1 1 1 1 1 0 0 23")
			term.do(t, "send-keys", "-N", "40", "Down")
			term.awaitText(t, "line 1040.")
		})
	}
}

func TestHistoryWaitsForNoKey(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t,
		shared(h, "shared: {log: log}, policy: {extends: default, to_client: {page_size: {lines: 2, pause: true}}}"))
	far := h.accept(t)
	far.send("\xff\xfd\x10\xff\xfa\x10\x01\xfe\xff\xf0%!\r\none\r\ntwo\tthree\r\n$ ")
	awaitFile(t, d.dir+"/log", "$ ")
	late := dial(t, d.addr)
	late.until("%!\r\none\r\ntwo     three\r\n$ ")
	// Live output waits again.
	far.reaches(late, "a\r\nb", "a\r\n")
	poll(t, func() string {
		sessions := d.get(t, "/sessions")
		return unless(strings.Contains(sessions, "paused") || strings.Contains(sessions, "waiting"), "%s", sessions)
	})
}

func TestHistoryAndClientsStayWithTheirName(t *testing.T) {
	t.Parallel()
	k, h, other, addr, sshAddr := newKeyring(t), newHost(t), newHost(t), reservePort(t), reservePort(t)
	console := func(name string, upstream *host) string {
		return fmt.Sprintf("{name: %s, listen: %s, upstream: %s, shared: true}", name, addr, upstream)
	}
	viaSSH := func(name string) string {
		return fmt.Sprintf(`{name: ssh, listen: %s, upstream: "route:%s", %s}`, sshAddr, name, k.keys("user"))
	}
	d := serve(t, "routes: ["+console("admin", h)+", "+viaSSH("admin")+"]")
	far, admin := h.accept(t), dial(t, d.addr)
	far.reaches(admin, "secret", "secret")
	shell, _ := interact(t, "ssh", k.openSSH(sshAddr.String(), "-tt")[1:]...)
	shell.await(t, "secret")

	d.reload(t, "routes: ["+console("guest", h)+", "+viaSSH("guest")+"]")
	admin.expectLast("\r\nnaoproxy: a reload has removed this console\r\n")
	equal(t, "ssh's status", shell.exitStatus(t), 1)
	equal(t, "ssh's lines", strings.Count(shell.output.String(), "a reload has removed this console"), 1)
	poll(t, func() string {
		log := d.output.String()
		return unless(strings.Count(log, `"reason":"a reload has removed this console"`) == 2 &&
			strings.Contains(log, "reloaded"), "%s", log)
	})
	guest := dial(t, d.addr)
	guest.reaches(far, "k", "k")
	far.reaches(guest, "new", "new")

	d.reload(t, "routes: ["+console("guest", other)+", "+console("prod", h)+"]")
	guest.expectLast("\r\nnaoproxy: a reload has given this console another host\r\n")
	other.accept(t)
	d.awaitMetric(t, `naoproxy_console_connected{route="prod"}`, 1)
	equal(t, "connections", strings.Count(d.output.String(), "console connected") <= 2, true)
}

func TestPaperGetsTheHistoryOnlyOnce(t *testing.T) {
	t.Parallel()
	var paper end
	h, line := newHost(t), newLine(t, &paper)
	config := func(policy string) string {
		return shared(h, "shared: true", fmt.Sprintf("listen: %q, policy: %s", line, policy))
	}
	d := serve(t, config("default"))
	far := h.accept(t)
	far.reaches(paper, "old\r\n", "old\r\n")
	d.reload(t, config("transparent"))
	d.await(t, `"session":2`)
	far.reaches(paper, "new\n", "new\n")
}

func TestNewSerialSettingsApplyInPlace(t *testing.T) {
	t.Parallel()
	var far end
	line := newLine(t, &far)
	d := serve(t, shared(line, "shared: true, listen_protocol: raw"))
	d.awaitMetric(t, `naoproxy_console_connected{route="r"}`, 1)
	client := dial(t, d.addr)
	far.reaches(client, "old", "old")
	d.reload(t, shared(line, "shared: true, listen_protocol: raw, serial: {baud: 115200}"))
	d.logged(t, "reloaded")
	settings, err := os.OpenFile(string(line), os.O_RDONLY|syscall.O_NOCTTY, 0)
	check(t, err)
	defer settings.Close()
	termios, err := unix.IoctlGetTermios(int(settings.Fd()), unix.TCGETS)
	check(t, err)
	equal(t, "the speed", termios.Cflag&unix.CBAUD, unix.B115200)
	client.reaches(far, "k", "k")
	dial(t, d.addr).expect("old")
}

func TestAScriptThatHasClosedItsSideEndsWellAndMakesWay(t *testing.T) {
	t.Parallel()
	k, h, addr := newKeyring(t), newHost(t), reservePort(t)
	d := serve(t, shared(h, "shared: true, max_sessions: 1, half_close_timeout: off",
		fmt.Sprintf("listen: %s, half_close_timeout: 500ms, %s", addr, k.keys("user"))))
	far := h.accept(t)
	command := exec.Command("ssh", k.openSSH(addr.String(), "-T")[1:]...)
	command.Stdin = strings.NewReader("uptime\n")
	script := start(t, command)
	far.expect("uptime\r\n")
	equal(t, "status", script.exitStatus(t), 0)

	first := dial(t, d.addr)
	first.reaches(far, "a", "a")
	check(t, first.tcp().CloseWrite())
	d.awaitMetric(t, `naoproxy_console_keyboard_session{route="r"}`, 0)
	dial(t, d.addr).reaches(far, "b", "b")
	first.expectLast("")
}

func TestAClosedClientHoldsNoKeyboardWhileTheHostIsNotReading(t *testing.T) {
	t.Parallel()
	var far end
	d := serve(t, shared(newLine(t, &far), "shared: true, listen_protocol: raw, serial: {baud: 4000000}"))
	d.awaitMetric(t, `naoproxy_console_connected{route="r"}`, 1)
	client, paste := dial(t, d.addr), strings.Repeat("x", 150_000)
	client.reaches(far, "a", "a")
	client.send(paste)
	check(t, client.tcp().CloseWrite())
	d.awaitMetric(t, `naoproxy_console_keyboard_session{route="r"}`, 0)
	far.expect(paste)
}

func TestTheLogIsTrue(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, "shared: {log: log}"))
	far, client, path := h.accept(t), dial(t, d.addr), d.dir+"/log"
	client.reaches(far, "k", "k")
	far.send("$ backup-7\b\b\b\b\b\b\b\b\x1b[4hold-\x1b[4l\r\n\u009b\u202e\x15\r\n" + strings.Repeat("\x1b[1024C", 4))
	contains(t, awaitFile(t, path, "backup-7\n"), " $ old-backup-7\n")

	far.send("\xff\xfd\x1f")
	client.until("\xff\xfd\x1f")
	client.send("\xff\xfb\x1f" + window(241, 24))
	far.until(window(241, 24))
	far.send("世\r\n$ ")
	awaitFile(t, path, "世\n")

	log := readFile(t, path)
	equal(t, "controls in the log", strings.ContainsAny(log, "\u009b\u202e\x15\b\x1b"), false)
}

func TestStalledWatchersShareOneHistory(t *testing.T) {
	t.Parallel()
	h, addr := newHost(t), reservePort(t)
	d := serve(t, shared(h, "shared: {history: 16MiB}, policy: transparent",
		fmt.Sprintf("listen: %s, watch: true, policy: transparent", addr)))
	far, typist := h.accept(t), dial(t, d.addr)
	d.awaitClients(t, 1)
	flood := func(size int) {
		go io.WriteString(far, strings.Repeat("a line of text\r\n", size/16)) //nolint:errcheck // the read reports it
		_, err := io.CopyN(io.Discard, struct{ io.Reader }{typist}, int64(size))
		check(t, err)
	}
	far.reaches(typist, "\x1b[?1049h", "\x1b[?1049h")
	flood(16 << 20)
	for i := range 20 {
		dial(t, addr.String())
		d.awaitClients(t, 2+i)
		flood(64 << 10)
	}
	// A copy of the output for each client would take 320 MiB.
	equal(t, "the heap is under 128 MiB", d.metric(t, "go_memstats_heap_alloc_bytes") < 128<<20, true)
}
