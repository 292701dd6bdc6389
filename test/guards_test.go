//go:build linux

package test

import (
	"crypto/tls"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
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
	config := fmt.Sprintf("defaults: {ssh: {host_key: %s, authorized_keys: %s}}\n", k.path("host"),
		k.path("user.pub")) + route(reservePort(t), "")
	d := serve(t, config)
	const warning = "the routes (r) take anyone, with no key"
	d.await(t, warning)
	start(t, exec.Command(binary(), "check", d.dir+"/config.yaml")).await(t, warning)

	file := writeFile(t, d.dir, "unix.yaml",
		"defaults: {allow: [192.0.2.1]}\nroutes: [{listen: 'unix:s', upstream: 192.0.2.1}]")
	start(t, exec.Command(binary(), "check", file)).await(t, "take anyone who can open their socket")
}

func TestAKeyThatIsRemovedAtTheMenuOpensNothing(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), greeter(t, "host")
	writeFile(t, string(k), "staff.pub", readFile(t, k.path("user.pub")))
	d := serve(t,
		fmt.Sprintf("defaults: {listen: %s, %s}\nroutes: [{name: r, upstream: %s}, {name: b, upstream: %[3]s}]",
			reservePort(t), k.keys("staff"), h))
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
	d.awaitClients(t, 1)
	paper.reaches(far, "a", "a")
	d.reload(t, config("watch: true"))
	d.await(t, `"session":2`)
	paper.send("b")
	poll(t, func() string {
		sessions := d.get(t, "/sessions")
		return unless(strings.Contains(sessions, `"watches":true`) && strings.Contains(sessions, `"bytes_to_host":1`),
			"%s", sessions)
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
	command := exec.Command(binary(), "serve", "--upstream", h.String(), "--listen", "127.0.0.1:0", "--trace",
		dir+"/trace")
	command.Env = []string{"NAOPROXY_SHARED=1", "NAOPROXY_TRACE_INPUT=yes"}
	p := start(t, command)
	h.accept(t)
	p.await(t, "with_input=true")
}

func TestKermitSeesTheMenuAndItsHostSeesItsTerminal(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: other, upstream: %s}, {name: r, upstream: %s}]",
		reservePort(t), reservePort(t), h))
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
	d := serve(t, fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: other, upstream: %s}, {name: r, upstream: %s}]",
		reservePort(t), reservePort(t), h))
	// A port with a minus makes this client offer options, as it does on port 23.
	screen, keyboard := interact(t, need(t, inetutils.program, inetutils.debianPackage), "-8", "-c", "-E", "--",
		"127.0.0.1", "-"+port(d.addr))
	screen.await(t, menuPrompt)
	send(t, keyboard, "r\n")
	far := h.accept(t)
	const doBinary, willBinary = "\xff\xfd\x00", "\xff\xfb\x00"
	far.until(willBinary)
	far.send(doBinary + willBinary + "\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0")
	contains(t, far.until("\xff\xfa\x18\x00"), willBinary, doBinary)
}

func TestTheChoiceAtAMenuIsCheckedAgainstTheRoutesOfItsTime(t *testing.T) {
	t.Parallel()
	addr, h := reservePort(t), greeter(t, "host")
	config := func(allow string) string {
		return fmt.Sprintf("defaults: {listen: %s}\nroutes: [{name: a, upstream: %s, allow: %s}, {name: b, upstream: "+
			"%[2]s}]", addr, h, allow)
	}
	d := serve(t, config("127.0.0.1"))
	// These are more clients than may be at the menu at once, so the test passes only if each frees its slot.
	for range 130 {
		client := dial(t, d.addr)
		client.until(menuPrompt)
		client.send("a\r\n")
		client.until("<host>")
		check(t, client.Close())
	}
	client := dial(t, d.addr)
	client.until(menuPrompt)
	d.reload(t, config("192.0.2.1"))
	d.logged(t, "reloaded")
	client.send("a\r\n")
	contains(t, client.rest(), "that is no longer there")
}

func TestAConsolesClientsAreNotToldAnInsideAddress(t *testing.T) {
	t.Parallel()
	upstream := reservePort(t)
	d := serve(t, route(upstream, "shared: true"))
	told := dial(t, d.addr).until("keeps trying")
	equal(t, "the address is in "+told, strings.Contains(told, port(upstream.String())), false)
}

func TestALogThatWasThereBecomesPrivate(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	check(t, os.Chmod(writeFile(t, dir, "log", ""), 0o644))
	serveIn(t, dir, route(newHost(t), "shared: {log: log}"))
	info, err := os.Stat(dir + "/log")
	check(t, err)
	equal(t, "mode", info.Mode().Perm(), 0o600)
}

func TestAPortLimitsADestinationAndAnotherAuthorityIsAnotherHost(t *testing.T) {
	t.Parallel()
	allowed := policy.Destination{Network: netip.MustParsePrefix("192.0.2.0/24"), Port: 23}
	for target, want := range map[string]bool{"192.0.2.1:23": true, "192.0.2.1:22": false} {
		equal(t, target, allowed.Contains(netip.MustParseAddrPort(target)), want)
	}
	dir := tempDir(t)
	trusting := func(name string) *policy.Route {
		return &policy.Route{UpstreamTLS: &tls.Config{RootCAs: newIdentity(t, dir, name).pool}}
	}
	first := trusting("one")
	equal(t, "with the same authority", first.SameHost(first), true)
	equal(t, "with another", first.SameHost(trusting("two")), false)
}
