//go:build linux

package main

import (
	"fmt"
	"time"
)

const gigabyte = 1e9

func (b *bench) streams() {
	relays := []*relay{
		b.haproxy("stock", ""), b.haproxy("tuned", "tune.bufsize 131072"), b.socat(), b.naoproxy("transparent"),
		b.naoproxy("default"),
	}
	for index, c := range b.corpora {
		fmt.Fprintf(b.table, "\n%s\tGB/s delivered\tto stock\tto tuned\tto transparent\tCPU s/GB\n", c.name)
		results := interleave(relays, b.streamOf(index))
		for i, r := range results {
			fmt.Fprintf(b.table, "  %s\t%.2f\t%s\t%s\t%s\t%.2f\n", relays[i].name, r[0].median(),
				r[0].to(results[0][0]), r[0].to(results[1][0]), r[0].to(results[3][0]), r[1].median())
		}
	}
}

// streamOf measures the bytes delivered a second, and the CPU seconds for each. Both count in GB.
func (b *bench) streamOf(corpus int) func(*relay) result {
	return func(r *relay) result {
		cpu, start := r.cpuSeconds(), time.Now()
		delivered := b.download(r, corpus, endless, func() bool { return time.Since(start) > *turn })
		return result{delivered / time.Since(start).Seconds(), (r.cpuSeconds() - cpu) / delivered}
	}
}

// idleCost returns the KiB of each idle session, and the CPU µs to open it. It stops the relay.
func (b *bench) idleCost(r *relay, count int) result {
	defer b.stopRelays()
	closeAll(r.openIdle(1))
	resident, cpu := r.residentKiB(), r.cpuSeconds()
	defer closeAll(r.openIdle(count))
	return result{(r.residentKiB() - resident) / float64(count), (r.cpuSeconds() - cpu) * 1e6 / float64(count)}
}

func (b *bench) idleSessions() {
	type contender struct {
		name  string
		count int
		start func() *relay
	}
	haproxy, naoproxy := func() *relay { return b.haproxy("stock", "") }, func() *relay { return b.naoproxy("default") }
	contenders := []contender{
		{"HAProxy stock", *sessions, haproxy}, {"naoproxy default", *sessions / 10, naoproxy},
		{"naoproxy default", *sessions, naoproxy},
	}
	results := interleave(contenders, func(c contender) result { return b.idleCost(c.start(), c.count) })
	fmt.Fprint(b.table, "\nidle sessions\tcount\tresident KiB each\tto HAProxy\tCPU µs to open each\n")
	for i, r := range results {
		fmt.Fprintf(b.table, "  %s\t%d\t%.1f\t%s\t%.0f\n", contenders[i].name, contenders[i].count, r[0].median(),
			r[0].to(results[0][0]), r[1].median())
	}
}

func (b *bench) scaling() {
	r := b.naoproxy("default")
	type size struct{ streams, copies byte }
	loads := []size{{1, 10}, {1, 100}, {10, 10}}
	results := interleave(loads, func(l size) result {
		cpu, start := r.cpuSeconds(), time.Now()
		delivered, total := make(chan float64), 0.0
		for range l.streams {
			go func() { delivered <- b.download(r, dense, l.copies, func() bool { return false }) }()
		}
		for range l.streams {
			total += <-delivered
		}
		return result{total / time.Since(start).Seconds(), (r.cpuSeconds() - cpu) / total}
	})
	fmt.Fprint(b.table, "\nsessions x dense text, default\tGB/s delivered\tCPU s/GB\tto the first\n")
	for i, r := range results {
		megabytes := int(loads[i].copies) * len(b.corpora[dense].wire) / 1e6
		fmt.Fprintf(b.table, "  %d x %d MB\t%.2f\t%.2f\t%s\n", loads[i].streams, megabytes, r[0].median(),
			r[1].median(), r[1].to(results[0][1]))
	}
}
