//go:build linux

package test

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// greeter is a host that says its name, and then echoes.
func greeter(t *testing.T, name string) *host {
	t.Helper()
	return newHost(t).handle(func(conn net.Conn) {
		_, _ = io.WriteString(conn, "<"+name+">") // the echo finds a failure
		echo(conn)
	})
}

const menuPrompt = "Name or number: "

func TestKeysOpenDifferentRoutes(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	d := serve(t, fmt.Sprintf(`defaults: {listen: %s, %s}
routes:
  - {name: r, upstream: %s, shared: true, description: The VAX}
  - {name: guest, upstream: "route:r", watch: true, ssh: {authorized_keys: %s}}
  - {name: sw1, upstream: %s}
  - {name: far, upstream: %[5]s, allow: [192.0.2.1]}`,
		reservePort(t), k.keys("user"), greeter(t, "vax"), k.path("stranger.pub"), greeter(t, "sw1")))
	ssh := func(key, user string, args ...string) (*process, io.Writer) {
		return interact(t, "ssh", append(append(k.options(key, d.addr), args...), "-tt", user+"@127.0.0.1")...)
	}
	direct, _ := ssh("user", "SW1")
	equal(t, "the screen", direct.await(t, ">"), "<sw1>")

	for _, user := range []string{"me", "guest", "far"} {
		screen, keyboard := ssh("user", user)
		equal(t, "the menu", screen.await(t, menuPrompt), "1  r    The VAX\r\n2  sw1\r\n"+menuPrompt)
		send(t, keyboard, "guest\rswx\x7f1\r")
		equal(t, "the answers", screen.await(t, ">"), "guest\r\nThat is not on the list.\r\n"+menuPrompt+
			"swx\b \b1\r\n<sw1>")
	}

	// This client offers the user's key, which it cannot sign with, and then signs with its own.
	public := writeFile(t, tempDir(t), "only.pub", readFile(t, k.path("user.pub")))
	screen, keyboard := ssh("stranger", "r", "-i", public)
	contains(t, screen.await(t, menuPrompt), "1  guest\r\n"+menuPrompt)
	send(t, keyboard, "r\r2\rhunter2\r")
	equal(t, "status", screen.exitStatus(t), 1)
	d.refused(t, "menu")
	equal(t, "the log quotes the client", strings.Contains(d.output.String(), "hunter2"), false)
	contains(t, k.tryKey(t, "host", d.addr), keptOut)

	line := k.plink(t, d.addr)
	screen, keyboard = interact(t, line[0], line[1:]...)
	screen.await(t, menuPrompt)
	send(t, keyboard, "1\r")
	screen.await(t, "<vax>")
	equal(t, "sessions", d.metric(t, `naoproxy_sessions_total{route="sw1"}`), 4)
}

func TestRealTelnetClientsAtTheMenu(t *testing.T) {
	t.Parallel()
	for _, client := range []clientProgram{inetutils, busybox, plink} {
		t.Run(client.program, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			d := serve(t,
				fmt.Sprintf("defaults: {listen: %s, rules: [{terminal: tty33, policy: bbs}]}\nroutes: [{name: other, "+
					"upstream: %s}, {name: r, upstream: %s}]", reservePort(t), reservePort(t), h))
			screen, keyboard := client.connect(t, d.addr)
			contains(t, strings.ReplaceAll(screen.await(t, menuPrompt), "\r", ""), "1  other\n2  r\n")
			send(t, keyboard, "R"+client.enter+"ahead"+client.enter)
			runTelnetd(t, h, `read name; printf "<$name>"; read bye`)
			screen.await(t, "<ahead>")
			equal(t, "dials of the other route", d.metric(t, `naoproxy_dial_failures_total{route="other"}`), 0)
		})
	}
}

func TestNetmikoGoesThroughAGateway(t *testing.T) {
	t.Parallel()
	router, _ := startFRR(t)
	k := newKeyring(t)
	d := serve(t,
		fmt.Sprintf("defaults: {listen: %s, policy: automation, %s}\nroutes: [{name: other, upstream: %s}, {name: "+
			"admin, upstream: %s}]", reservePort(t), k.keys("user"), reservePort(t), router))
	netmiko(t, 1, strings.NewReplacer("2323", port(d.addr), "id_ed25519", k.path("user")), "").await(t, "FRRouting")
}

func TestAListenerGoesFromOneRouteToSeveralAndBack(t *testing.T) {
	t.Parallel()
	addr, h := reservePort(t), newHost(t)
	config := func(more string) string {
		return fmt.Sprintf("routes: [{name: r, upstream: %s}%s]\ndefaults: {listen: %s}", h, more, addr)
	}
	d := serve(t, config(""))
	first, firstFar := d.session(t, h)
	d.reload(t, config(", {name: b, upstream: "+h.String()+"}"))
	d.logged(t, "reloaded")
	client, undecided := dial(t, d.addr), dial(t, d.addr)
	client.send("\xff\xfb\x1f\xff\xfa\x1f\x00P\x00\x18\xff\xf0x\xff\xf72\r")
	client.send("\x00typed\xff")
	client.send("\xff")
	h.accept(t).expect("\xff\xfb\x1f\xff\xfa\x1f\x00P\x00\x18\xff\xf0typed\xff\xff")

	undecided.until(menuPrompt)
	d.reload(t, config(""))
	d.logged(t, "reloaded")
	undecided.send("b\r\n")
	undecided.expectLast("naoproxy: that is no longer there\r\n")
	last, far := d.session(t, h)
	far.reaches(last, "a", "a")
	firstFar.reaches(first, "b", "b")
}

func TestABurstPushesNobodyFromTheMenu(t *testing.T) {
	t.Parallel()
	d := serve(t, fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: r, upstream: %s}, {name: b, upstream: %[2]s}]",
		reservePort(t), greeter(t, "host")))
	reader := dial(t, d.addr)
	reader.until(menuPrompt)
	for range 127 {
		dial(t, d.addr).until(menuPrompt)
	}
	dial(t, d.addr).expectLast("naoproxy: too many clients are choosing; try again later\r\n")
	for _, client := range []end{dialFrom(t, "127.0.0.2", d.addr), reader} {
		client.send("1\r\n")
		client.until("<host>")
	}
}

func TestATeletypeAtTheMenu(t *testing.T) {
	t.Parallel()
	var teletype end
	serve(t,
		fmt.Sprintf("defaults: {listen: %q}\nroutes: [{name: vax, upstream: %s, description: %s}, {name: b, "+
			"upstream: %[2]s}]",
			newLine(t, &teletype), greeter(t, "host"), strings.Repeat("x", 80)))
	teletype.send("?")
	teletype.expect("1  vax  " + strings.Repeat("x", 61) + "...\r\n\x00\x00" + "2  b\r\n\x00\x00" + menuPrompt)
	screen := newOutput()
	go io.Copy(screen, teletype) //nolint:errcheck // it ends with the test
	// Keys count only once the line has been quiet for a moment.
	for tick := time.Tick(300 * time.Millisecond); !strings.Contains(screen.String(), "VAX"); <-tick {
		teletype.send("VAX\r")
	}
	screen.await(t, "VAX\r\n\x00\x00<host>")
}

func TestAThousandRoutesOnOnePort(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), greeter(t, "host")
	config := fmt.Appendf(nil, "defaults: {listen: %s, %s}\nroutes:\n", reservePort(t), k.keys("user"))
	for i := range 1000 {
		config = fmt.Appendf(config, "  - {name: h%d, upstream: %s}\n", i, h)
	}
	d := serve(t, string(config))
	start(t, exec.Command("ssh", append(k.options("user", d.addr), "h999@127.0.0.1")...)).await(t, "<host>")
	equal(t, "sessions", d.metric(t, `naoproxy_sessions_total{route="h999"}`), 1)
	outline := run(t, "", binary(), "check", d.dir+"/config.yaml")
	equal(t, "times that check gives the policy and the key",
		[2]int{strings.Count(outline, "policy default"), strings.Count(outline, "ssh authorized")}, [2]int{1, 1})
}
