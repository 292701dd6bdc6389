//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

const keyGap = 500 * time.Microsecond // long enough for a relay to go to sleep

func (b *bench) keystrokes() {
	relays := []*relay{b.haproxy("stock", ""), b.socat(), b.naoproxy("default")}
	report := func(title string, results [][2]series) { b.reportKeys(title, relays, results) }
	report("keys, back to back", repeat(func(int) []result { return typeInRotation(relays, 0) }))
	report("keys, spaced", repeat(func(int) []result { return typeInRotation(relays, keyGap) }))
	report("keys, spaced, beside a stream", interleave(relays, b.typeBeside(1)))
	report("first key of an idle session", interleave(relays, typeIntoIdle))
}

// scheduling builds naoproxy without each workaround of its package sched in turn.
func (b *bench) scheduling() {
	relays := []*relay{b.haproxy("stock", ""), b.naoproxy("default")}
	for _, workaround := range []string{"wakeWatcher", "yieldToTypists", "pollWhenFull", "rawSyscalls"} {
		dir := must(os.MkdirTemp(b.dir, workaround))
		binary := must(launch.BuildChanged(dir, "proxy/internal/sched", "burst.go", workaround+" = true",
			workaround+" = false"))
		relays = append(relays, b.serve("without "+workaround, binary, "default"))
	}
	b.reportKeys("keys, spaced", relays, repeat(func(int) []result { return typeInRotation(relays, keyGap) }))
	b.reportKeys("keys beside a stream", relays, interleave(relays, b.typeBeside(1)))
	b.reportKeys("keys beside a stream on each core", relays, interleave(relays, b.typeBeside(runtime.NumCPU())))
}

func (b *bench) reportKeys(title string, relays []*relay, results [][2]series) {
	fmt.Fprintf(b.table, "\n%s\tmedian µs\tto HAProxy\tp99 µs\tto HAProxy\n", title)
	for i, r := range results {
		fmt.Fprintf(b.table, "  %s\t%.0f\t%s\t%.0f\t%s\n", relays[i].name, r[0].median(), r[0].to(results[0][0]),
			r[1].median(), r[1].to(results[0][1]))
	}
}

// typeInRotation changes relay every few keys, so that a stall of the machine lands in every p99 alike.
func typeInRotation(relays []*relay, gap time.Duration) (results []result) {
	const keysInARow, enoughForP99 = 30, 500
	files, times := make([]*os.File, len(relays)), make([]series, len(relays))
	for i, r := range relays {
		files[i] = r.openEcho()
		defer files[i].Close()
	}
	for end := time.Now().Add(*turn * time.Duration(len(relays))); time.Now().Before(end) ||
		len(times[0]) < enoughForP99; {
		for i, file := range files {
			for range keysInARow {
				times[i] = append(times[i], typeKey(file, gap))
			}
		}
	}
	for _, t := range times {
		results = append(results, result{t.median(), t.quantile(0.99)})
	}
	return results
}

func (b *bench) typeBeside(streams int) func(*relay) result {
	return func(r *relay) (keys result) {
		b.streamDuring(r, streams, func() { keys = typeInRotation([]*relay{r}, keyGap)[0] })
		return keys
	}
}

func typeIntoIdle(r *relay) result {
	conns := r.openIdle(300)
	defer closeAll(conns)
	time.Sleep(200 * time.Millisecond) // long enough for naoproxy to park a new session
	var times series
	for _, conn := range conns {
		times = append(times, typeKey(conn, keyGap))
	}
	return result{times.median(), times.quantile(0.99)}
}

// typeKey returns a keystroke's round trip in microseconds, after a gap.
func typeKey(conn io.ReadWriter, gap time.Duration) float64 {
	if gap > 0 {
		_ = unix.Nanosleep(new(unix.NsecToTimespec(gap.Nanoseconds())), nil) // a shorter gap does no harm
	}
	key, start := []byte{'k'}, time.Now()
	must(conn.Write(key))
	must(conn.Read(key))
	return float64(time.Since(start)) / float64(time.Microsecond)
}
