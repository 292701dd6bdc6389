//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// A load is what keeps the machine busy while someone types.
type load struct {
	name              string
	streams, spinners int
}

// sharing shows what typing costs the streams beside it, and what they cost the typist.
func (b *bench) sharing() {
	relays := []*relay{b.haproxy("stock", ""), b.naoproxy("default")}
	cores := runtime.NumCPU()
	for _, l := range []load{
		{"one stream", 1, 0}, {"a stream for each core", cores, 0}, {
			"one stream, and a busy process for each core", 1, cores,
		},
	} {
		stop := spin(l.spinners)
		results := interleave(relays, func(r *relay) result {
			alone := b.streamDuring(r, l.streams, func() { time.Sleep(2 * *turn) })
			var keys result
			beside := b.streamDuring(r, l.streams, func() { keys = typeInRotation([]*relay{r}, keyGap)[0] })
			return result{beside / alone, keys[1]}
		})
		stop()
		fmt.Fprintf(b.table, "\n%s, while someone types\tto the same alone\tkey's p99 µs\tto HAProxy\n", l.name)
		for i, r := range results {
			fmt.Fprintf(b.table, "  %s\t%s\t%.0f\t%s\n", relays[i].name, r[0].spread(), r[1].median(),
				r[1].to(results[0][1]))
		}
	}
}

// streamDuring returns the gigabytes a second that some streams of dense text deliver while something else runs.
func (b *bench) streamDuring(r *relay, streams int, other func()) (total float64) {
	var over atomic.Bool
	var running sync.WaitGroup
	delivered, start := make([]float64, streams), time.Now()
	for i := range delivered {
		running.Go(func() { delivered[i] = b.download(r, dense, endless, over.Load) })
	}
	other()
	over.Store(true)
	running.Wait()
	for _, gigabytes := range delivered {
		total += gigabytes
	}
	return total / time.Since(start).Seconds()
}

func spin(processes int) (stop func()) {
	var running []*exec.Cmd
	for range processes {
		command := exec.Command("sh", "-c", "while :; do :; done")
		command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		check(command.Start())
		running = append(running, command)
	}
	return func() {
		for _, command := range running {
			_ = command.Process.Kill()
			_ = command.Wait() // it reports the kill
		}
	}
}
