//go:build linux

package main

import (
	"context"
	"fmt"
	"net"
	"runtime"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// allocations runs the proxy in this process, where the count is exact. It includes that of both ends.
func (b *bench) allocations() {
	const warmUp, counted = 2_000, 20_000
	config := must(policy.LoadConfig("",
		policy.Override{Key: "routes.listen", Values: []string{"127.0.0.1:0"}},
		policy.Override{Key: "routes.upstream", Values: []string{b.host}},
	))
	server := proxy.NewServer(proxy.Options{})
	check(server.Apply(config.Routes))
	defer func() { check(server.Shutdown(context.Background())) }()
	r := relay{addr: must(net.ResolveTCPAddr("tcp", server.Addrs()[0].String()))}

	fmt.Fprint(b.table, "\nonce running, default\tclient's reads\tallocations\n")
	report := func(name string, read func()) {
		var before, after runtime.MemStats
		for range warmUp {
			read()
		}
		runtime.ReadMemStats(&before)
		for range counted {
			read()
		}
		runtime.ReadMemStats(&after)
		fmt.Fprintf(b.table, "  %s\t%d\t%d\n", name, counted, after.Mallocs-before.Mallocs)
	}
	buffer, keys := make([]byte, clientReadSize), r.openEcho()
	defer keys.Close()
	report("keys", func() {
		must(keys.Write(buffer[:1]))
		must(keys.Read(buffer))
	})
	stream := blocking(r.connect('0'+dense, endless))
	defer stream.Close()
	report(b.corpora[dense].name, func() { must(stream.Read(buffer)) })
}
