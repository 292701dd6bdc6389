//go:build linux

package test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

func TestADefaultTLSGuardsTelnetRoutes(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), greeter(t, "host")
	server, user := newIdentity(t, dir, "proxy"), newIdentity(t, dir, "user")
	for _, own := range []string{"", "tls: ", "tls: {client_ca: }"} {
		d := serveIn(t, dir, "defaults: {tls: {cert: proxy.pem, key: proxy.key, client_ca: user.pem}}\n"+route(h, own))
		plain := dial(t, d.addr)
		plain.send("hello\r\n")
		d.refused(t, "tls_handshake")
		_, _ = secure(t, dial(t, d.addr), server, server).Read(make([]byte, 1)) // the log shows the refusal
		d.refused(t, "tls_handshake")
		secure(t, dial(t, d.addr), server, user).expect("<host>")
		d.kill()
	}
}

func TestAGuardThatReachesNoRouteIsNamedPlainly(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	config := fmt.Sprintf("defaults: {ssh: {host_key: %s, authorized_keys: %s}}\n", k.path("host"), k.path("user.pub")) + route(reservePort(t), "")
	d := serve(t, config)
	const warning = "the routes (r) take anyone, with no key"
	d.await(t, warning)
	start(t, exec.Command(binary, "check", d.dir+"/config.yaml")).await(t, warning)

	file := writeFile(t, d.dir, "unix.yaml", "defaults: {allow: [192.0.2.1]}\nroutes: [{listen: 'unix:s', upstream: 192.0.2.1}]")
	start(t, exec.Command(binary, "check", file)).await(t, "take anyone who can open their socket")
}

func TestAKeyThatIsRemovedAtTheMenuOpensNothing(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), greeter(t, "host")
	writeFile(t, string(k), "staff.pub", readFile(t, k.path("user.pub")))
	d := serve(t, fmt.Sprintf("defaults: {listen: %s, %s}\nroutes: [{name: r, upstream: %s}, {name: b, upstream: %[3]s}]", reservePort(t), k.keys("staff"), h))
	screen, keyboard := interact(t, "ssh", k.openSSH(d.addr, "-T")[1:]...)
	screen.await(t, menuPrompt)
	writeFile(t, string(k), "staff.pub", readFile(t, k.path("stranger.pub")))
	send(t, keyboard, "r\n")
	equal(t, "status", screen.exitStatus(t), 1)
	contains(t, screen.output.String(), "that is no longer there")
}

func TestAReloadToWatchReachesASerialLine(t *testing.T) {
	t.Parallel()
	var paper end
	h, line := newHost(t), newLine(t, &paper)
	config := func(keys string) string {
		return shared(h, "shared: true", fmt.Sprintf("name: paper, listen: %q, %s", line, keys))
	}
	d := serve(t, config(""))
	far := h.accept(t)
	d.logged(t, "session opened")
	paper.reaches(far, "a", "a")
	d.reload(t, config("watch: true"))
	d.logged(t, "session opened")
	paper.send("b")
	poll(t, func() string {
		sessions := d.get(t, "/sessions")
		return unless(strings.Contains(sessions, `"watches":true`) && strings.Contains(sessions, `"bytes_to_host":1`), "%s", sessions)
	})
	dial(t, d.addr).reaches(far, "c", "c")
}

func TestAPacedClientGetsTenSecondsOfHistory(t *testing.T) {
	t.Parallel()
	h, slow := newHost(t), reservePort(t)
	d := serve(t, shared(h, "shared: true", fmt.Sprintf("listen: %s, policy: {to_client: {rate: 20}}", slow)))
	far, first := h.accept(t), dial(t, d.addr)
	far.send("old\r\n" + strings.Repeat("new\r\n", 60) + "$")
	first.until("$")
	dial(t, slow.String()).expect("new")
}

func TestYesAndNoAreReadAlike(t *testing.T) {
	t.Parallel()
	h, dir := newHost(t), tempDir(t)
	command := exec.Command(binary, "serve", "--upstream", h.String(), "--listen", "127.0.0.1:0", "--trace", dir+"/trace")
	command.Env = []string{"NAOPROXY_SHARED=1", "NAOPROXY_TRACE_INPUT=yes"}
	p := start(t, command)
	h.accept(t)
	p.await(t, "with_input=true")
}

func TestKermitSeesTheMenuAndItsHostSeesItsTerminal(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: other, upstream: %s}, {name: r, upstream: %s}]", reservePort(t), reservePort(t), h))
	script := "set telnet terminal-type vt52, set host 127.0.0.1 " + port(d.addr) + " /telnet, connect"
	term := newTerminal(t, []string{need(t, "kermit", "ckermit"), "-Y", "-C", script})
	shows := func(text string) {
		poll(t, func() string {
			screen := term.do(t, "capture-pane", "-p")
			return unless(strings.Contains(screen, text), "waiting for "+text+" in:\n%s", screen)
		})
	}
	shows("Name or number:")
	term.do(t, "send-keys", "r", "Enter")
	runTelnetd(t, h, `printf 'login:'; read name; echo "<$TERM $(stty size)>"; read bye`)
	shows("login:")
	term.do(t, "send-keys", "me", "Enter")
	shows("<vt52 24 80>")
}

func TestAClientThatOfferedAtTheMenuAgreesWithItsHost(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: other, upstream: %s}, {name: r, upstream: %s}]", reservePort(t), reservePort(t), h))
	// A port with a minus makes this client offer options, as it does on port 23.
	screen, keyboard := interact(t, need(t, inetutils.program, inetutils.debianPackage), "-8", "-c", "-E", "--", "127.0.0.1", "-"+port(d.addr))
	screen.await(t, menuPrompt)
	send(t, keyboard, "r\n")
	far := h.accept(t)
	const doBinary, willBinary = "\xff\xfd\x00", "\xff\xfb\x00"
	far.until(willBinary)
	far.send(doBinary + willBinary + "\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0")
	contains(t, far.until("\xff\xfa\x18\x00"), willBinary, doBinary)
}
