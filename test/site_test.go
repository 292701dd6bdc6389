//go:build linux

package test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/test/internal/network"
)

// A site is three machines in a row, with a stateful firewall on the one in the middle.
type site struct {
	network.Lab
	t      *testing.T
	six    bool // the addresses that are used are those of IPv6
	config string
	proxy  *daemon
}

const gatewayConfig = `routes:
  - name: r
    listen: ":2323"
    upstream: original-destination
    allow_upstreams: ["198.51.100.10:23", "[2001:db8:2::10]:23"]
    intercept: {interfaces: [eth0], except: [192.0.2.9, "2001:db8:1::9"], when_down: pass}
`

// This firewall rejects the client whose address ends in 3.
const routerFirewall = `table inet firewall {
	chain forward {
		type filter hook forward priority 0; policy drop;
		ct state established,related accept
		ip saddr 192.0.2.3 reject with tcp reset
		ip6 saddr 2001:db8:1::3 reject with tcp reset
		iifname { "eth0", "br0" } tcp flags syn / syn,ack accept
		meta l4proto icmpv6 accept
	}
}`

func newSite(t *testing.T, bridged bool) *site {
	t.Helper()
	need(t, "nft", "nftables")
	need(t, "ip", "iproute2")
	lab, err := network.NewLab(bridged)
	if errors.Is(err, syscall.EPERM) {
		testkit.Skip(t, "needs root, to make a network namespace")
	}
	check(t, err)
	t.Cleanup(func() { _ = lab.Close() })
	s := &site{Lab: lab, t: t, config: filepath.Join(tempDir(t), "gateway.yaml")}
	if bridged {
		// A kernel that lacks these settings never shows bridged packets to the IP firewall.
		_ = errors.Join(s.Gateway.Set("bridge/bridge-nf-call-iptables", "0"),
			s.Gateway.Set("bridge/bridge-nf-call-ip6tables", "0"))
		s.nft(bridgeFirewall)
	} else {
		s.nft(routerFirewall)
	}
	return s
}

// Not every kernel can reject in the bridge family, so this does it on the port.
const bridgeFirewall = `table inet firewall {
	chain port {
		type filter hook ingress device eth0 priority 0;
		ip saddr 192.0.2.3 tcp dport 23 reject with tcp reset
		ip6 saddr 2001:db8:1::3 tcp dport 23 reject with tcp reset
	}
}`

func (s *site) nft(rules string) {
	s.t.Helper()
	s.Gateway.Do(func() { nft(s.t, rules) })
}

// intercept runs that command on the gateway, and returns its output and status.
func (s *site) intercept(config string, flags ...string) (output string, status int) {
	s.t.Helper()
	check(s.t, os.WriteFile(s.config, []byte(config), 0o600))
	s.Gateway.Do(func() {
		p := start(s.t, exec.Command(binary(), append([]string{"intercept", "--config", s.config}, flags...)...))
		status = p.exitStatus(s.t)
		output = p.output.String()
	})
	return output, status
}

func (s *site) apply(config string) {
	s.t.Helper()
	output, status := s.intercept(config, "--apply")
	equal(s.t, "what --apply says", fmt.Sprint(status, output), "0")
}

func (s *site) startGateway(config string) {
	s.t.Helper()
	s.Gateway.Do(func() { s.proxy = serve(s.t, config) })
	s.apply(config)
}

func (s *site) client(ending int) string {
	return fmt.Sprint(map[bool]string{false: "192.0.2.", true: "2001:db8:1::"}[s.six], ending)
}

func (s *site) host(ending, port int) string {
	return net.JoinHostPort(fmt.Sprint(map[bool]string{false: "198.51.100.", true: "2001:db8:2::"}[s.six], ending),
		strconv.Itoa(port))
}

func (s *site) listen(in network.Namespace, addr string) (h *host) {
	s.t.Helper()
	in.Do(func() { h = hostAt(s.t, "tcp", addr) })
	return h
}

func (s *site) tryDial(client, port int, addr string) (conn net.Conn, err error) {
	dialer := net.Dialer{Timeout: patience, LocalAddr: &net.TCPAddr{IP: net.ParseIP(s.client(client)), Port: port}}
	s.Clients.Do(func() { conn, err = dialer.Dial("tcp", addr) })
	return conn, err
}

// connect joins the client with an ending to a listening host.
func (s *site) connect(client int, addr string, h *host) (near, far end) {
	s.t.Helper()
	conn, err := s.tryDial(client, 0, addr)
	check(s.t, err)
	return newEnd(s.t, conn), h.accept(s.t)
}

// session joins the usual client to the intercepted host.
func (s *site) session() (near, far end) {
	s.t.Helper()
	h := s.listen(s.Hosts, s.host(10, 23))
	defer h.Close()
	return s.connect(2, s.host(10, 23), h)
}

// state returns all that the intercept command could have changed on the gateway.
func (s *site) state() (state string) {
	s.t.Helper()
	s.Gateway.Do(func() {
		state = run(s.t, "", need(s.t, "nft", "nftables"), "list", "ruleset") + run(s.t, "", "sh", "-c",
			"for f in -4 -6; do ip $f rule; ip $f route show table all | grep -v fe80; done")
	})
	return state
}

// lineEnd shows whether the connection is formatted.
func lineEnd(near, far end) string {
	far.send("\n")
	return near.until("\n")
}
