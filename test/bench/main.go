//go:build linux

// Bench runs naoproxy and its peers in turn on loopback, and prints medians and ratios.
//
//	go run ./test/bench
package main

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

var (
	rounds   = flag.Int("rounds", 5, "how often each contender takes its turn")
	turn     = flag.Duration("turn", 150*time.Millisecond, "how long a turn lasts")
	sessions = flag.Int("sessions", 5000, "idle sessions for the memory figures")
	against  = flag.String("against", "", "only compare with this other build of naoproxy, such as the last release")
	only     = flag.String("only", "", "run only these, separated by commas: stream, keys, sharing, idle, filter, "+
		"gateway, pager, console, lab, ssh, scale, allocations; "+
		"or scheduling and biglab, which run only when they are named")
)

// A bench holds what all measurements share.
type bench struct {
	dir, binary string
	host        string
	corpora     []*corpus
	running     []*relay
	table       *tabwriter.Writer
}

func main() {
	runtime.LockOSThread() // the relays die with the thread that started them
	flag.Parse()
	// Each end blocks in a thread of its own, so that the kernel schedules it and not this runtime.
	runtime.GOMAXPROCS(runtime.NumCPU() + 8)
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintln(os.Stderr, "bench:", cause)
			os.Exit(1)
		}
	}()
	b := bench{dir: must(os.MkdirTemp("", "naoproxy-bench")), table: tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	defer os.RemoveAll(b.dir)
	defer b.stopRelays()
	b.binary, b.corpora = must(launch.Build(b.dir)), corpora()
	b.host = startHost(b.corpora)
	fmt.Printf("%s, %d CPUs; medians of %d rounds, and for ratios their quartiles\n", runtime.Version(),
		runtime.NumCPU(), *rounds)
	if *against != "" {
		b.against(*against)
		check(b.table.Flush())
		return
	}
	for _, m := range []struct {
		name string
		run  func()
	}{
		{"stream", b.streams}, {"keys", b.keystrokes}, {"sharing", b.sharing}, {"scheduling", b.scheduling},
		{"idle", b.idleSessions}, {"gateway", b.gateways},
		{"filter", b.filters}, {"pager", b.paging}, {"console", b.consoles}, {"lab", func() {
			b.labs(100)
		}}, {"biglab", func() {
			b.labs(1000)
		}}, {"ssh", b.sshStreams}, {"scale", b.scaling}, {"allocations", b.allocations},
	} {
		if *only == "" && m.name != "scheduling" && m.name != "biglab" ||
			slices.Contains(strings.Split(*only, ","), m.name) {
			m.run()
			check(b.table.Flush())
			b.stopRelays()
		}
	}
}

// A failure makes every figure worthless, so it unwinds to main, which stops the relays.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
