//go:build linux

package test

import (
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestDroppedKeysStayDroppedBehindPacing(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, exclusive+", policy: {to_host: {line_delay: 1m}}"))
	far, a, b := h.accept(t), dial(t, d.addr), dial(t, d.addr)
	a.reaches(far, "a", "a")
	// These are too few to be a paste, whose rest would include the keys that follow at once below.
	b.send(strings.Repeat("reboot\r\n", 5))
	b.until("your keys are dropped")
	a.send("\x14r")
	a.until("nobody has the keyboard\r\n")
	b.reaches(far, "ls\r\nhalt\r\n", "ls\r\n")
	b.send("\x14q")
	contains(t, b.rest(), "you have left")
	a.reaches(far, "c", "c")
}

func TestACommandActsWhileTheHostReadsNothing(t *testing.T) {
	t.Parallel()
	var far end
	d := serve(t, shared(newLine(t, &far), "shared: true, escape: ^T"))
	d.awaitMetric(t, `naoproxy_console_connected{route="r"}`, 1)
	paster, other := dial(t, d.addr), dial(t, d.addr)
	paster.send(strings.Repeat("x", 200<<10) + "\x14w")
	paster.until("on this console")
	other.send("\x03\x14q")
	contains(t, other.rest(), "you have left")
	far.send("still read")
	paster.until("still read")
}

func TestAScriptOverSSHHearsThatItsKeysWereDropped(t *testing.T) {
	t.Parallel()
	k, h, addr := newKeyring(t), newHost(t), reservePort(t)
	keys := fmt.Sprintf("listen: %s, escape: ^T, half_close_timeout: 100ms, %s", addr, k.keys("user"))
	d := serve(t, shared(h, exclusive, keys))
	far, holder := h.accept(t), dial(t, d.addr)
	holder.reaches(far, "a", "a")
	for _, c := range []struct {
		input  string
		status int
	}{{"reboot\n", 1}, {"reboot\n\x14q", 1}, {"", 0}, {"\x14tls\n", 0}} {
		command, complaints := exec.Command("ssh", k.openSSH(addr.String(), "-T")[1:]...), newOutput()
		command.Stdin, command.Stderr = strings.NewReader(c.input), complaints
		equal(t, c.input+": status", start(t, command).exitStatus(t), c.status)
		equal(t, complaints.String(), strings.Contains(complaints.String(), "input was dropped"), c.status == 1)
	}
	far.expect("ls\r\n")
}

func TestAConsolesLastWordsReachItsLog(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, "shared: {log: log}"))
	far := h.accept(t)
	d.awaitMetric(t, `naoproxy_console_connected{route="r"}`, 1)
	far.send("first words\r\n")
	far.send("last words\r\n")
	d.signal(t, syscall.SIGTERM)
	equal(t, "status", d.exitStatus(t), 0)
	contains(t, readFile(t, d.dir+"/log"), "last words\n")
}

func TestAClientThatIsDisconnectedGetsItsUsualModes(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveWithControl(t, shared(h, "shared: true"))
	far := h.accept(t)
	far.send(offers + "\x1b[?1049h\x1b[?1h\x1b[?1000h\x1b]0;a title")
	term := newTerminal(t, []string{"sh", "-c", strings.Join(inetutils.commandLine(t, d.addr), " ") + "; cat"})
	term.awaitModes(t, "1 1 0 1 1 1 0 23")
	d.order(t, "disconnect", "1")
	term.awaitModes(t, "0 0 0 1 1 0 0 23")
	term.awaitText(t, "naoproxy: disconnected by the operator")
}

func TestAClientThatIsCutOffAtTheEndOfADrainIsToldEvenInsideASequence(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "")+"drain_timeout: 100ms")
	client, far := d.session(t, h)
	far.reaches(client, "\x1b]0;", "\x1b]0;")
	d.signal(t, syscall.SIGTERM)
	client.expectLast("\x18\r\nnaoproxy: shutdown\r\n")
}

func TestKermitWithBlockCheckBIsKeptFromOtherClients(t *testing.T) {
	t.Parallel()
	kermit, dir, h := need(t, "kermit", "ckermit"), tempDir(t), newHost(t)
	payload := strings.Repeat("a secret line\n", 2000)
	const settings = "set delay 0, set send timeout 2 fixed, set block-check blank-free-2, set file names literal"
	d := serve(t, shared(h, "shared: {log: log}"))
	runTelnetd(t, h, fmt.Sprintf(`printf login:; read name; %s -Y -H -C "%s, send %s, exit"; echo done; read bye`,
		kermit, settings, writeFile(t, tempDir(t), "file", payload)))
	other := dial(t, d.addr)
	client := start(t, exec.Command(kermit, "-Y", "-B", "-C", fmt.Sprintf(
		"set host /nowait 127.0.0.1 %s /telnet, input 50 login:, lineout me, input 50 KERMIT READY, cd %s, %s, "+
			"receive, exit",
		port(d.addr), dir, settings)))
	client.exitStatus(t)
	sameText(t, "the file", readFile(t, dir+"/file"), payload)
	seen := other.until("done") + awaitFile(t, d.dir+"/log", "done")
	equal(t, "others have the file", strings.Contains(seen, "secret"), false)
}
