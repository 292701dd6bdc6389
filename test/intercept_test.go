//go:build linux

package test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/naoproxy/naoproxy/test/internal/network"
)

// Each case returns what the ends have noticed, which must be the same with the gateway and without it.
var transparencyCases = []struct {
	name, want string
	play       func(s *site) string
}{
	{"the host sees the client's address", "true", func(s *site) string {
		_, far := s.session()
		address, _, _ := net.SplitHostPort(far.RemoteAddr().String())
		return fmt.Sprint(address == s.client(2))
	}},
	{"the firewall rejects a client", "true", func(s *site) string {
		defer s.listen(s.Hosts, s.host(10, 23)).Close()
		_, err := s.tryDial(3, 0, s.host(10, 23))
		return fmt.Sprint(errors.Is(err, syscall.ECONNREFUSED))
	}},
	{"an excepted client", "\n", func(s *site) string { return s.lineEndFrom(9, s.Hosts, s.host(10, 23)) }},
	{"another host", "\n", func(s *site) string { return s.lineEndFrom(2, s.Hosts, s.host(11, 23)) }},
	{"the proxy's port of a host", "\n", func(s *site) string { return s.lineEndFrom(2, s.Hosts, s.host(10, 2323)) }},
	{"the gateway's own service", "\n", func(s *site) string { return s.lineEndFrom(2, s.Gateway, s.host(1, 23)) }},
	{"the host resets", "last true", func(s *site) string {
		near, far := s.session()
		return afterReset(far, near)
	}},
	{"the client resets", "last true", func(s *site) string { return afterReset(s.session()) }},
	{"a half-close", "answer", func(s *site) string {
		near, far := s.session()
		check(s.t, near.tcp().CloseWrite())
		far.expectLast("")
		far.send("answer")
		check(s.t, far.Close())
		data, err := io.ReadAll(near)
		check(s.t, err)
		return string(data)
	}},
	{"a client uses its port again", "aa", func(s *site) (seen string) {
		h := s.listen(s.Hosts, s.host(10, 23))
		defer h.Close()
		defer s.listen(s.Gateway, ":23").Close()
		for range 2 {
			var conn net.Conn
			poll(s.t, func() (busy string) { // the port is free once the last close is acknowledged
				var err error
				conn, err = s.tryDial(2, 1023, s.host(10, 23))
				return unless(err == nil, "%s", fmt.Sprint(err))
			})
			far := h.accept(s.t)
			far.send("a")
			check(s.t, far.Close())
			seen += newEnd(s.t, conn).rest()
			check(s.t, conn.Close())
		}
		return seen
	}},
	{"TLS", tlsHello + "\t\n\xff\xfb\x08", func(s *site) string {
		near, far := s.session()
		return exchange(near, far, tlsHello)
	}},
	{"SSH, with the host first", "SSH-2.0-x\n\t\n\xff\xfb\x08", func(s *site) string {
		near, far := s.session()
		return exchange(far, near, "SSH-2.0-x\n")
	}},
}

const tlsHello = "\x16\x03\x01\x00\x0a\x01\xff\xfd\x08\n"

func (s *site) lineEndFrom(client int, in network.Namespace, addr string) string {
	h := s.listen(in, addr)
	defer h.Close()
	return lineEnd(s.connect(client, addr, h))
}

func afterReset(sender, receiver end) string {
	sender.send("last")
	sender.awaitAcknowledged()
	sender.reset()
	data, err := io.ReadAll(receiver)
	return fmt.Sprintf("%s %t", data, errors.Is(err, syscall.ECONNRESET))
}

// exchange sends an opening, and an answer that Telnet's rules would change. It returns both as they arrive.
func exchange(first, second end, opening string) string {
	first.send(opening)
	check(first.t, first.tcp().CloseWrite())
	got := second.rest()
	second.send("\t\n\xff\xfb\x08")
	check(first.t, second.Close())
	return got + first.rest()
}

func onEachNetwork(t *testing.T, test func(t *testing.T, s *site)) {
	t.Helper()
	for _, name := range []string{"router/IPv4", "router/IPv6", "bridge/IPv4", "bridge/IPv6"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, strings.HasPrefix(name, "bridge"))
			s.six = strings.HasSuffix(name, "6")
			test(t, s)
		})
	}
}

func TestOnlyTheFormattingShowsAGateway(t *testing.T) {
	t.Parallel()
	onEachNetwork(t, func(t *testing.T, s *site) {
		t.Helper()
		playAll := func(way, wantLineEnd string) {
			equal(t, way+": the line end", lineEnd(s.session()), wantLineEnd)
			for _, c := range transparencyCases {
				equal(t, way+": "+c.name, c.play(s), c.want)
			}
		}
		playAll("direct", "\n")
		near, far := s.session()
		s.startGateway(gatewayConfig)
		equal(t, "a session that was open", lineEnd(near, far), "\n")
		playAll("intercepted", "\r\n")
		s.proxy.logged(t, "formatting is suspended: the client speaks TLS, so the rest of the session is tunnelled")
		s.proxy.logged(t, "formatting is suspended: the host speaks SSH")
	})
}

func TestRealTelnetThroughAnInterceptingGateway(t *testing.T) {
	t.Parallel()
	onEachNetwork(t, func(t *testing.T, s *site) {
		t.Helper()
		telnet, h := need(t, "inetutils-telnet", "inetutils-telnet"), s.listen(s.Hosts, s.host(10, 23))
		s.startGateway(gatewayConfig)
		address, _, _ := net.SplitHostPort(s.host(10, 23))
		var screen, rejected *process
		var keyboard io.Writer
		s.Clients.Do(func() {
			screen, keyboard = interact(t, telnet, "-c", "-E", "-b", s.client(2), address)
			rejected, _ = interact(t, telnet, "-b", s.client(3), address)
		})
		runTelnetd(t, h, `printf login:; read name; stty -echo -onlcr tab0; `+staircase+"; read x")
		screen.await(t, "login:")
		send(t, keyboard, "me\n")
		contains(t, screen.await(t, "END"), "STATE\r\nPAYROLL DONE\r\nEND")
		rejected.await(t, "Connection refused")
	})
}

func TestWhenTheProxyIsDown(t *testing.T) {
	t.Parallel()
	onEachNetwork(t, func(t *testing.T, s *site) {
		t.Helper()
		s.startGateway(gatewayConfig)
		s.proxy.kill()
		equal(t, "under pass", lineEnd(s.session()), "\n")
		_, err := s.tryDial(3, 0, s.host(10, 23))
		equal(t, "the firewall still rejects", errors.Is(err, syscall.ECONNREFUSED), true)

		s.apply(strings.Replace(gatewayConfig, "pass", "refuse", 1))
		h := s.listen(s.Hosts, s.host(10, 23))
		_, err = s.tryDial(2, 0, s.host(10, 23))
		equal(t, "under refuse", errors.Is(err, syscall.ECONNREFUSED), true)
		equal(t, "an excepted client", lineEnd(s.connect(9, s.host(10, 23), h)), "\n")
	})
}

func TestApplyingAgainAndRemoving(t *testing.T) {
	t.Parallel()
	onEachNetwork(t, func(t *testing.T, s *site) {
		t.Helper()
		before := s.state()
		printed, _ := s.intercept(gatewayConfig)
		contains(t, printed, "# ip -6 rule add", "tproxy to 127.0.0.1:2323")
		equal(t, "the machine after printing", s.state(), before)

		s.startGateway(gatewayConfig)
		near, far := s.session()
		for _, config := range []string{
			gatewayConfig, strings.NewReplacer(`, "[2001:db8:2::10]:23"`, "", ".10:", ".11:", "2323", "2324").
				Replace(gatewayConfig),
		} {
			s.apply(config)
			near.reaches(far, "a", "a")
			equal(t, "an open session", lineEnd(near, far), "\r\n")
		}
		equal(t, "a host that is no longer listed", lineEnd(s.session()), "\n")
		for range 2 {
			_, status := s.intercept(gatewayConfig, "--remove")
			equal(t, "the status of --remove", status, 0)
			equal(t, "the machine after --remove", s.state(), before)
		}
	})
}

func TestInterceptSaysWhatToDo(t *testing.T) {
	t.Parallel()
	s := newSite(t, false)
	check(t, s.Gateway.Set("ipv6/conf/all/forwarding", "0"))
	before := s.state()
	for config, advice := range map[string]string{
		gatewayConfig: "sysctl -w net.ipv6.conf.all.forwarding=1",
		strings.Replace(gatewayConfig, "eth0", "eth7", 1):        "there is no interface eth7",
		strings.Replace(gatewayConfig, "eth0", `'a" accept'`, 1): "is not the name of an interface",
		strings.Replace(gatewayConfig, ".10:23", ".10", 1):       "needs a port",
	} {
		output, status := s.intercept(config, "--apply")
		contains(t, fmt.Sprintf("status %d: %s", status, output), "status 1", advice)
		equal(t, "the machine", s.state(), before)
	}
	check(t, s.Gateway.Set("ipv6/conf/all/forwarding", "1"))

	// A set of another type makes nft fail, which is after the routes have been added.
	s.nft("table ip naoproxy_intercept { set missed { type mark; }; }")
	before = s.state()
	_, status := s.intercept(gatewayConfig, "--apply")
	equal(t, "the status and the machine after a late failure", fmt.Sprint(status, s.state()), "1"+before)
	s.nft("delete table ip naoproxy_intercept")

	s.Gateway.Do(func() {
		unprivileged := start(t, exec.Command("setpriv", "--bounding-set=-net_raw,-net_admin", binary(), "serve",
			"--config", s.config))
		equal(t, "the status without the capability", unprivileged.exitStatus(t), 1)
		contains(t, unprivileged.output.String(), "CAP_NET_RAW")
		s.proxy = serve(t, gatewayConfig+"    dial_timeout: 2s\n    deny: [192.0.2.200]")
	})
	s.proxy.await(t, "allow and deny do not hold")
	s.proxy.logged(t, "the rules for this config are not loaded")

	s.nft("add chain inet firewall input { type filter hook input priority 0; policy drop; }")
	output, _ := s.intercept(gatewayConfig, "--apply")
	_, line, _ := strings.Cut(output, "put this line first in it: ")
	s.nft("insert rule inet firewall input " + line)
	s.apply(gatewayConfig)
	equal(t, "with the line that was printed", lineEnd(s.session()), "\r\n")

	check(t, s.Hosts.IP("route add blackhole 192.0.2.2"))
	_, err := s.tryDial(2, 0, s.host(10, 23))
	check(t, err)
	s.proxy.await(t, "must come back through this gateway")
}

func TestAGatewayBesideOtherRules(t *testing.T) {
	t.Parallel()
	s := newSite(t, false)
	check(t, s.Gateway.Set("ipv4/conf/all/rp_filter", "1"))
	s.nft(`table ip nat {
		chain out { type nat hook postrouting priority srcnat; oifname "eth1" masquerade; }
		chain in { type nat hook prerouting priority dstnat; ip daddr 203.0.113.1 dnat to 198.51.100.10; }
	}`)
	s.startGateway(gatewayConfig)
	h := s.listen(s.Hosts, s.host(10, 23))
	equal(t, "under masquerade", lineEnd(s.connect(2, s.host(10, 23), h)), "\r\n")
	equal(t, "a rewritten destination", lineEnd(s.connect(2, "203.0.113.1:23", h)), "\n")
}

func TestABridgesForwardChainStillDecides(t *testing.T) {
	t.Parallel()
	s := newSite(t, true)
	s.nft(`flush ruleset
		table bridge firewall {
			chain forward { type filter hook forward priority 0; ip saddr 192.0.2.3 counter drop; }
		}`)
	s.startGateway(gatewayConfig)
	s.Clients.Do(func() {
		start(t, exec.Command(need(t, "socat", "socat"), "-u", "TCP:198.51.100.10:23,bind=192.0.2.3", "-"))
	})
	poll(t, func() string {
		state := s.state()
		return unless(strings.Contains(state, "counter packets 2 "), "the repeated SYN is not dropped:\n%s", state)
	})
	equal(t, "another client", lineEnd(s.session()), "\r\n")
	equal(t, "sessions", s.proxy.metric(t, `naoproxy_sessions_total{route="r"}`), 1)
}

func TestAPolicyThatSpeaksFirstLeavesTLSAlone(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{
		"policy: {to_client: {line_width: auto}}", "rules: [{terminal: tty33, policy: teletype-33}]",
	} {
		s := newSite(t, false)
		s.startGateway(gatewayConfig + "    " + keys)
		h := s.listen(s.Hosts, s.host(10, 23))
		conn, err := s.tryDial(2, 0, s.host(10, 23))
		check(t, err)
		near := newEnd(t, conn)
		near.send(tlsHello)
		far := h.accept(t)
		far.expect(tlsHello)
		far.reaches(near, "\t\n", "\t\n")
	}
}

func TestABridgeThatShowsItsFramesToTheIPFirewall(t *testing.T) {
	t.Parallel()
	s := newSite(t, true)
	if s.Gateway.Set("bridge/bridge-nf-call-iptables", "1") != nil {
		t.Skip("this kernel has no br_netfilter")
	}
	s.nft("flush ruleset\n" + routerFirewall)
	s.startGateway(gatewayConfig)
	equal(t, "the line end", lineEnd(s.session()), "\r\n")
	for _, c := range transparencyCases {
		equal(t, c.name, c.play(s), c.want)
	}
}
