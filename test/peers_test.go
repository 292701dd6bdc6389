//go:build linux

package test

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// A clientProgram is a real Telnet client.
type clientProgram struct {
	program, debianPackage, arguments, enter string
}

var (
	inetutils = clientProgram{"inetutils-telnet", "inetutils-telnet", "-c -E 127.0.0.1 PORT", "\n"}
	busybox   = clientProgram{"busybox", "busybox", "telnet 127.0.0.1 PORT", "\n"}
	plink     = clientProgram{"plink", "putty-tools", "-batch -telnet -P PORT 127.0.0.1", "\r"}
)

func (c clientProgram) commandLine(t *testing.T, addr string) []string {
	t.Helper()
	return append([]string{need(t, c.program, c.debianPackage)},
		strings.Fields(strings.Replace(c.arguments, "PORT", port(addr), 1))...)
}

func (c clientProgram) connect(t *testing.T, addr string) (screen *process, keyboard io.Writer) {
	t.Helper()
	line := c.commandLine(t, addr)
	return interact(t, line[0], line[1:]...)
}

// runTelnetd gives the host's next connection to inetutils telnetd, which runs a shell script in place of login.
func runTelnetd(t *testing.T, h *host, script string) {
	t.Helper()
	// The script is an argument of sh, since a file that was just written may be too busy to execute.
	login := "/usr/bin/env " + marker(t) + " /bin/sh " + writeFile(t, tempDir(t), "login.sh", script)
	runOnSocket(t, h, exec.Command(need(t, "telnetd", "inetutils-telnetd"), "-h", "-E", login))
}

// runOnSocket gives the host's next connection to a server, as inetd would.
func runOnSocket(t *testing.T, h *host, command *exec.Cmd) {
	t.Helper()
	conn := h.accept(t)
	socket := conn.file()
	command.Stdin, command.Stdout, command.Stderr = socket, socket, socket
	start(t, command)
	check(t, socket.Close())
	check(t, conn.Close())
}

// logIn connects to telnetd, and runs a script with no echo and no repair of line ends. It sets
// those modes after a first line, since telnetd reads and rewrites them until its opening is answered.
func (c clientProgram) logIn(t *testing.T, addr string, h *host, script string) (screen *process, keyboard io.Writer) {
	t.Helper()
	screen, keyboard = c.connect(t, addr)
	runTelnetd(t, h, `printf login:; read name; stty -echo -onlcr tab0; printf "<$name>"; `+script)
	screen.await(t, "login:")
	send(t, keyboard, "operator"+c.enter)
	screen.await(t, "<operator>")
	return screen, keyboard
}

// startSer2net returns the address of ser2net in front of a pty with a shell script on its other side.
func startSer2net(t *testing.T, script string) reservation {
	t.Helper()
	return startSer2netAs(t, "telnet,", script)
}

func startSer2netAs(t *testing.T, protocol, script string) reservation {
	t.Helper()
	ser2net, socat, dir, addr := need(t, "ser2net", "ser2net"), need(t, "socat", "socat"), tempDir(t), reservePort(t)
	line := filepath.Join(dir, "ttyS")
	start(t, exec.Command(socat, "PTY,rawer,link="+line, "EXEC:/bin/sh "+writeFile(t, dir, "console.sh", script)))
	poll(t, func() string {
		if _, err := os.Stat(line); err != nil {
			return err.Error()
		}
		return ""
	})
	start(t, exec.Command(ser2net, "-n", "-u", "-Y", fmt.Sprintf(
		"connection: &c#  accepter: %stcp(nodelay),127.0.0.1,%s#  connector: serialdev,%s,9600n81,local#  options:#  "+
			"  chardelay: false", protocol, port(addr.String()), line)))
	awaitListener(t, addr.String())
	return addr
}

const (
	staircase = `printf 'JOB\tSTATE\nPAYROLL\tDONE\nEND'`
	laidOut   = "JOB     STATE\r\nPAYROLL DONE\r\nEND"
)

func TestRealClientsAndTelnetd(t *testing.T) {
	t.Parallel()
	for _, client := range []clientProgram{inetutils, busybox, plink} {
		for policy, want := range map[string]string{
			"default": laidOut, "transparent": "JOB\tSTATE\nPAYROLL\tDONE\nEND",
		} {
			t.Run(client.program+"/"+policy, func(t *testing.T) {
				h := newHost(t)
				d := serve(t, route(h, "policy: "+policy))
				screen, keyboard := client.logIn(t, d.addr, h, `printf '\r'; `+staircase+"; read bye; read bye")
				screen.await(t, "\r")
				equal(t, "the screen", strings.TrimPrefix(screen.await(t, "END"), "\x00"), want)
				send(t, keyboard, client.enter+client.enter)
				equal(t, "reason", d.logged(t, "session closed").Reason, "host closed")
			})
		}
	}
}

func TestRealClientsAndSer2net(t *testing.T) {
	t.Parallel()
	for _, client := range []clientProgram{inetutils, busybox, plink} {
		t.Run(client.program, func(t *testing.T) {
			d := serve(t, route(startSer2net(t, `head -c 1 >/dev/null; printf '>\r'; `+staircase+"; cat >/dev/null"),
				"policy: console")+"log: {level: debug}")
			screen, keyboard := client.connect(t, d.addr)
			d.logged(t, "host: WILL BINARY")
			d.logged(t, "client: ")
			send(t, keyboard, client.enter)
			screen.await(t, ">\r")
			equal(t, "the screen", strings.TrimPrefix(screen.await(t, "END"), "\x00"), laidOut)
		})
	}
}

func TestDefaultTellsSer2netUsersTheWayOut(t *testing.T) {
	t.Parallel()
	addr := startSer2net(t, "cat")
	contains(t, run(t, "", binary(), "probe", "--duration", "2s", addr.String()), "WILL BINARY",
		"Suggested policy: console")
	d := serve(t, route(startSer2net(t, "cat"), ""))
	inetutils.connect(t, d.addr)
	d.logged(t, "formatting is suspended: to_client: BINARY is agreed; if it carries text, use policy: console")
}

func TestControlCAgainstTelnetd(t *testing.T) {
	t.Parallel()
	const script = `trap 'echo stopped; read more; echo "<$more>"; read bye' INT; printf ready; read nothing`
	for _, keys := range []string{"policy: default", "policy: transparent", "urgent: forward"} {
		t.Run(keys, func(t *testing.T) {
			h := newHost(t)
			screen, keyboard := inetutils.logIn(t, serve(t, route(h, keys)).addr, h, script)
			screen.await(t, "ready")
			send(t, keyboard, "\x03")
			equal(t, "the screen", screen.await(t, "stopped"), "stopped")
			send(t, keyboard, "alive\n")
			equal(t, "the screen", strings.TrimLeft(screen.await(t, ">"), "\r\n"), "<alive>")
		})
	}
}

func TestControlCStopsPacedOutputFromTelnetd(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	screen, keyboard := inetutils.logIn(t, serve(t, route(h, "policy: {to_client: {rate: 100}}")).addr, h,
		`trap 'echo stopped; read bye' INT; head -c 100000 /dev/zero | tr '\0' x; read nothing`)
	screen.await(t, strings.Repeat("x", 20))
	send(t, keyboard, "\x03")
	equal(t, "the screen", strings.TrimLeft(screen.await(t, "stopped"), "x"), "stopped")
}

func TestARealClientNamesItsTerminalTwice(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, `rules: [{terminal: ["vt1*"], policy: plain-text}]`))
	screen, _ := interact(t, "env", append([]string{"TERM=vt100"}, inetutils.commandLine(t, d.addr)...)...)
	runTelnetd(t, h, `printf "<$TERM\033[1m>"; read bye`)
	equal(t, "policy", d.logged(t, "session opened").Policy, "plain-text")
	contains(t, screen.await(t, ">"), "<vt100>")
}

func TestTheDemoShowsTheReadmesStaircase(t *testing.T) {
	t.Parallel()
	demo := start(t, exec.Command(binary(), "demo", "--stay"))
	const column = 62
	picture := strings.Split(strings.Split(readFile(t, "../README.md"), "```")[1], "\n")[3:]
	for _, way := range []string{"Through the proxy", "Direct"} {
		var want []string
		for _, line := range picture {
			line = fmt.Sprintf("%-*s", column, line)
			want = append(want, map[bool]string{true: line[:column], false: line[column:]}[way == "Direct"])
		}
		demo.await(t, way+":\n  telnet 127.0.0.1 ")
		term := newTerminal(t,
			inetutils.commandLine(t, net.JoinHostPort("127.0.0.1", strings.TrimSpace(demo.await(t, "\n")))))
		poll(t, func() string {
			screen := trimmed(term.screen(t))
			return unless(strings.Contains(screen, trimmed(strings.Join(want, "\n"))), way+":\n%s", screen)
		})
	}
}

func TestARealClientVisitsTheDemo(t *testing.T) {
	t.Parallel()
	demo := start(t, exec.Command(binary(), "demo", "--stay"))
	demo.await(t, "Through the proxy:\n  telnet 127.0.0.1 ")
	screen, keyboard := inetutils.connect(t, net.JoinHostPort("127.0.0.1", strings.TrimSpace(demo.await(t, "\n"))))
	screen.await(t, "PAYROLL     DONE    112")
	send(t, keyboard, "q\n")
	screen.exitStatus(t)
	check(t, demo.Process.Signal(os.Interrupt))
	equal(t, "status", demo.exitStatus(t), 0)
}
