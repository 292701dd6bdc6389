//go:build linux

package main

import (
	"fmt"
)

// against compares this source with another build of naoproxy, such as the last release.
func (b *bench) against(other string) {
	fmt.Fprintf(b.table, "\nagainst %s\tthat\tthis\tthis to that\n", other)
	report := func(title string, r [][2]series) {
		fmt.Fprintf(b.table, "  %s\t%.2f\t%.2f\t%s\n", title, r[0][0].median(), r[1][0].median(), r[1][0].to(r[0][0]))
	}
	pair := func(policy string) []*relay { return []*relay{b.serve("other", other, policy), b.naoproxy(policy)} }
	for _, policy := range []string{"transparent", "default"} {
		relays := pair(policy)
		for index, c := range b.corpora {
			report(policy+", "+c.name+", GB/s", interleave(relays, b.streamOf(index)))
		}
		report(policy+", keys, median µs", repeat(func(int) []result { return typeInRotation(relays, 0) }))
		b.stopRelays()
	}
	report("idle session, KiB", interleave([]string{other, b.binary}, func(binary string) result {
		return b.idleCost(b.serve("idle", binary, "default"), *sessions)
	}))
}
