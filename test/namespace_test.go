//go:build linux

package test

import (
	"fmt"
	"net"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// isolate moves the test, and what it starts, to a network namespace of its own. Its thread ends with the test.
func isolate(t *testing.T) {
	t.Helper()
	ip := need(t, "ip", "iproute2")
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		testkit.Skip(t, "needs root, to make a network namespace: "+err.Error())
	}
	run(t, "", ip, "link", "set", "lo", "up")
}

// A workstation is a second namespace, whose gateway is the test's own.
type workstation struct {
	t              *testing.T
	inside, tester int // the namespaces' descriptors
}

func currentNamespace(t *testing.T) int {
	t.Helper()
	fd, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	check(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	return fd
}

func newWorkstation(t *testing.T) workstation {
	t.Helper()
	isolate(t)
	w := workstation{t: t, tester: currentNamespace(t)}
	isolate(t)
	w.inside = currentNamespace(t)
	ip(t, fmt.Sprintf(`link add eth0 type veth peer name eth0 netns /proc/%d/fd/%d
		address add 192.0.2.2/24 dev eth0
		address add 2001:db8:1::2/64 dev eth0 nodad
		link set eth0 up
		route add default via 192.0.2.1
		route add default via 2001:db8:1::1`, unix.Getpid(), w.tester))
	check(t, unix.Setns(w.tester, unix.CLONE_NEWNET))
	ip(t, `address add 192.0.2.1/24 dev eth0
		address add 2001:db8:1::1/64 dev eth0 nodad
		link set eth0 up`)
	return w
}

func ip(t *testing.T, commands string) {
	t.Helper()
	run(t, commands+"\n", need(t, "ip", "iproute2"), "-batch", "-")
}

func (w workstation) dial(addr string) end {
	w.t.Helper()
	check(w.t, unix.Setns(w.inside, unix.CLONE_NEWNET))
	defer func() { check(w.t, unix.Setns(w.tester, unix.CLONE_NEWNET)) }()
	return dial(w.t, addr)
}

var nftBlock = regexp.MustCompile("(?s)```nft\n(.*?)```")

func nft(t *testing.T, rules string) {
	t.Helper()
	run(t, rules, need(t, "nft", "nftables"), "-f", "-")
}

// redirectRule returns the manual's rule for a hook.
func redirectRule(t *testing.T, hook string) string {
	t.Helper()
	blocks := nftBlock.FindAllStringSubmatch(readFile(t, "../docs/inline-gateway.md"), -1)
	return blocks[slices.IndexFunc(blocks, func(b []string) bool { return strings.Contains(b[1], "hook "+hook) })][1]
}

func TestInterception(t *testing.T) {
	t.Parallel()
	w := newWorkstation(t)
	ip(t, "address add 198.51.100.10/24 dev lo\naddress add 2001:db8:2::10/64 dev lo nodad")
	nft(t, redirectRule(t, "prerouting"))
	h := hostAt(t, "tcp", ":23")
	d := serve(t, `routes: [{name: r, listen: ":2323", upstream: original-destination,
  allow_upstreams: ["198.51.100.10:23", 192.0.2.1, "2001:db8:2::/64"]}]`)
	const notAllowed = "naoproxy: this destination is not allowed\r\n"

	w.dial("198.51.100.11:23").expectLast(notAllowed)
	contains(t, d.refused(t, "destination").Error, "not in allow_upstreams")
	w.dial("192.0.2.1:2323").expectLast(notAllowed)
	contains(t, d.refused(t, "destination").Error, "is the proxy itself")

	for _, target := range []string{"198.51.100.10:23", "[2001:db8:2::10]:23"} {
		client := w.dial(target)
		far := onlyDialledFor(t, client, h)
		equal(t, "the address dialled", far.LocalAddr().String(), target)
		far.reaches(client, "a\tb\n", "a       b\r\n")
	}

	nft(t, "table inet loop { chain output { type nat hook output priority -100; tcp dport 23 redirect to :2323; }; }")
	w.dial("198.51.100.10:23").expectLast(notAllowed)
	contains(t, d.refused(t, "destination").Error, "redirected back")
}

func TestEachInterceptedHostHasItsPolicy(t *testing.T) {
	t.Parallel()
	s := newSite(t, false)
	check(t, s.Hosts.IP("address add 198.51.100.12/24 dev eth0"))
	h := s.listen(s.Hosts, ":23")
	s.startGateway(yamlBlock.FindStringSubmatch(readFile(t, "../docs/inline-gateway.md"))[1])
	for target, want := range map[string]string{
		"198.51.100.10:23": "a       b\r\n", "198.51.100.11:23": "a       b\r\n\x00", "198.51.100.12:23": "a\tb\n",
	} {
		client, far := s.connect(2, target, h)
		far.send("a\tb\n")
		client.until(want)
	}
	refused := start(t, exec.Command(binary(), "check",
		writeFile(t, tempDir(t), "c.yaml", route(h, "rules: [{upstream: 192.0.2.10, policy: default}]"))))
	equal(t, "status for a route that does not intercept", refused.exitStatus(t), 1)
	contains(t, refused.output.String(), "a rule's upstream needs")
}

// The service's user is dynamic, so the documented rule goes by the range that systemd takes such users from.
func TestInterceptionOfTheGatewaysOwnConnections(t *testing.T) {
	t.Parallel()
	isolate(t)
	ip(t, "address add 198.51.100.10/24 dev lo")
	nft(t, redirectRule(t, "output"))
	h := hostAt(t, "tcp", "198.51.100.10:23")
	startDaemon(t, exec.Command("setpriv", "--reuid=61184", "--regid=61184", "--clear-groups", publicCopy(t), "serve",
		"--listen", "127.0.0.1:2323",
		"--upstream", "original-destination", "--allow-upstreams", "198.51.100.10", "--admin", "127.0.0.1:0",
		"--log-format", "json"))
	client := dial(t, h.String())
	onlyDialledFor(t, client, h).reaches(client, "a\tb\n", "a       b\r\n")
}

func TestIPv6(t *testing.T) {
	t.Parallel()
	isolate(t)
	h := hostAt(t, "tcp", "[::1]:23")
	client, far := serve(t, `routes: [{listen: "[::1]:2323", upstream: "::1", allow: ["::1"]}]`).session(t, h)
	far.reaches(client, "a\n", "a\r\n")
}

func TestAVanishedClientFreesTheLine(t *testing.T) {
	t.Parallel()
	for name, hostOutput := range map[string]string{"idle": "", "with output on its way": "more"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorkstation(t)
			h := newHost(t)
			d := serve(t, strings.Replace(route(h, "keepalive: 1s"), "127.0.0.1:0", "192.0.2.1:23", 1))
			far := onlyDialledFor(t, w.dial(d.addr), h)
			nft(t, "table inet gone { chain in { type filter hook input priority 0; "+
				"iifname eth0 meta l4proto tcp drop; }; }")
			far.send(hostOutput)
			far.expectLast("")
			contains(t, d.logged(t, "session closed").Reason, "client lost")
		})
	}
}

func TestDialTimeout(t *testing.T) {
	t.Parallel()
	isolate(t)
	nft(t, "table inet mute { chain in { type filter hook input priority 0; tcp dport 23 drop; }; }")
	d := serve(t, route(&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 23}, "dial_timeout: 100ms"))
	dial(t, d.addr).expectLast("naoproxy: cannot reach the host: no answer in time\r\n")
}
