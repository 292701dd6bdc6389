//go:build linux

package main

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/naoproxy/naoproxy/test/internal/network"
)

const (
	gatewayHost = "198.51.100.10:23"
	// HAProxy gets the same rules as naoproxy, so that only the programs differ.
	gatewayConfig = `routes: [{listen: ":2323", upstream: original-destination, allow_upstreams: %q, policy: %s,
  max_sessions: %d, intercept: {interfaces: eth0, when_down: refuse}}]`
	tproxyConfig = `global
  maxconn %d
listen relay
  mode tcp
  timeout connect 10s
  timeout client 1h
  timeout server 1h
  bind 127.0.0.1:2323 transparent
  source 0.0.0.0 usesrc clientip
  server host 0.0.0.0
`
)

// gateways compares relays that intercept on a router, and show the client's address to the host.
func (b *bench) gateways() {
	var relays []*relay
	for _, policy := range []string{"", "transparent", "default"} {
		lab := must(network.NewLab(false))
		defer lab.Close()
		relays = append(relays, b.gateway(lab, policy))
	}
	streams := interleave(relays, b.streamOf(dense))
	count := max(1, *sessions/10)
	openings := interleave(relays, func(r *relay) result {
		cpu := r.cpuSeconds()
		defer closeAll(r.openIdle(count))
		return result{(r.cpuSeconds() - cpu) * 1e6 / float64(count)}
	})
	fmt.Fprint(b.table, "\ngateway, dense text\tGB/s delivered\tto HAProxy\tCPU µs to open each\tto HAProxy\n")
	for i, r := range relays {
		stream, opening := streams[i][0], openings[i][0]
		fmt.Fprintf(b.table, "  %s\t%.2f\t%s\t%.0f\t%s\n", r.name, stream.median(), stream.to(streams[0][0]),
			opening.median(), opening.to(openings[0][0]))
	}
}

// gateway starts naoproxy with a policy in a lab of its own, or HAProxy if the policy is empty.
func (b *bench) gateway(lab network.Lab, policy string) *relay {
	host := must(net.ResolveTCPAddr("tcp", gatewayHost))
	lab.Hosts.Do(func() { serveHost(must(net.ListenTCP("tcp", host)), b.corpora) })
	config := filepath.Join(b.dir, "gateway.yaml")
	check(os.WriteFile(config, fmt.Appendf(nil, gatewayConfig, gatewayHost, cmp.Or(policy, "default"), 2**sessions),
		0o600))
	check(lab.Gateway.Run("", b.binary, "intercept", "--config", config, "--apply"))

	r := &relay{name: "naoproxy " + policy, addr: must(net.ResolveTCPAddr("tcp", "127.0.0.1:2323"))}
	command := []string{b.binary, "serve", "--config", config}
	if policy == "" {
		r.name, config = "HAProxy tproxy", filepath.Join(b.dir, "tproxy.cfg")
		check(os.WriteFile(config, fmt.Appendf(nil, tproxyConfig, *sessions+100), 0o600))
		command = []string{"haproxy", "-db", "-f", config}
	}
	lab.Gateway.Do(func() { b.start(r, command[0], command[1:]...) })
	r.addr, r.clients = host, &lab.Clients
	return r
}
