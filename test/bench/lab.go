//go:build linux

package main

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

const (
	bytesPerSecond = 115200 / 10
	bootTime       = 3 * time.Second
)

// labs measures consoles that each print a boot into a log, with no client. conserver gets a network of its own, with
// loopback alone.
func (b *bench) labs(consoles int) {
	fmt.Fprint(b.table, "\nconsoles that boot into logs\tconserver: CPU s, MiB\tnaoproxy: CPU s, MiB\tCPU ratio\n")
	failure := make(chan string)
	go func() {
		defer close(failure)
		defer func() {
			if cause := recover(); cause != nil {
				failure <- fmt.Sprint(cause)
			}
		}()
		runtime.LockOSThread() // the thread ends with this goroutine, and its network with it
		check(unix.Unshare(unix.CLONE_NEWNET))
		check(exec.Command("ip", "link", "set", "lo", "up").Run())
		for _, load := range []struct {
			name     string
			interval time.Duration
		}{{"a write for each line", 0}, {"a write every 20 ms", 20 * time.Millisecond}} {
			r := interleave([]string{"conserver", "naoproxy"}, func(name string) result {
				return b.lab(name, consoles, load.interval)
			})
			fmt.Fprintf(b.table, "  %d, %s\t%.2f, %.0f\t%.2f, %.0f\t%s\n", consoles, load.name,
				r[0][0].median(), r[0][1].median(), r[1][0].median(), r[1][1].median(), r[1][0].to(r[0][0]))
		}
	}()
	if cause, failed := <-failure; failed {
		panic(cause)
	}
}

// lab returns the CPU seconds that the boots cost, and the memory in MiB at their end.
func (b *bench) lab(name string, consoles int, interval time.Duration) result {
	host := must(launch.Listen())
	defer host.Close()
	logs := must(os.MkdirTemp(b.dir, "logs"))
	defer os.RemoveAll(logs)
	r := b.startLab(name, consoles, host.Addr().String(), logs)
	defer b.stopRelays()

	lines := make([]net.Conn, consoles)
	for i := range lines {
		lines[i] = must(host.Accept())
		defer lines[i].Close()
	}
	before, _ := r.groupUsage()
	last := boot(lines, interval)
	for i := range consoles {
		awaitInFile(filepath.Join(logs, fmt.Sprintf("c%d.log", i)), last)
	}
	seconds, mebibytes := r.groupUsage()
	return result{seconds - before, mebibytes}
}

func (b *bench) startLab(name string, consoles int, host, logs string) *relay {
	r, path := &relay{name: name, addr: freeAddr()}, filepath.Join(b.dir, "lab.conf")
	if name == "conserver" {
		_, port, _ := strings.Cut(host, ":")
		config := fmt.Appendf(nil, "config * { initdelay 0; }\naccess * { trusted 127.0.0.1; }\n"+
			"default * { master 127.0.0.1; logfile %s/&.log; timestamp 1l; type host; protocol raw; host 127.0.0.1; "+
			"port %s; }\n", logs, port)
		for i := range consoles {
			config = fmt.Appendf(config, "console c%d {}\n", i)
		}
		check(os.WriteFile(path, config, 0o600))
		return b.start(r, "conserver", "-C", path, "-P", os.DevNull, "-M", "127.0.0.1", "-p", strconv.Itoa(r.addr.Port),
			"-E")
	}
	config := []byte("routes:\n")
	for i := range consoles {
		config = fmt.Appendf(config, "  - {name: c%d, listen: %s, upstream: %s, upstream_protocol: raw, shared: "+
			"{log: %s/c%[1]d.log}}\n", i, r.addr, host, logs)
	}
	check(os.WriteFile(path, config, 0o600))
	return b.start(r, b.binary, "serve", "--config", path)
}

// boot writes to each console at the speed of a serial line, and returns the last words. With no
// interval each line is a write. Otherwise all that is due after each interval is one.
func boot(consoles []net.Conn, interval time.Duration) (last string) {
	var text []byte
	for n := 0; len(text) < int(bootTime.Seconds())*bytesPerSecond; n++ {
		last = fmt.Sprintf("number %d of this machine.", n)
		text = fmt.Appendf(text,
			"[\x1b[0;32m  OK  \x1b[0m] Started \x1b[0;1;39munit-%d.service\x1b[0m - Service %s\r\n", n, last)
	}
	writes := bytes.Lines(text)
	if interval > 0 {
		writes = slices.Chunk(text, int(interval*bytesPerSecond/time.Second))
	}
	start, sent := time.Now(), 0
	for data := range writes {
		time.Sleep(time.Until(start.Add(time.Duration(sent) * time.Second / bytesPerSecond)))
		for _, console := range consoles {
			must(console.Write(data))
		}
		sent += len(data)
	}
	return last
}

func awaitInFile(path, text string) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), text) { // it may not be there yet
			return
		}
	}
	panic(path + " lacks its last line")
}

// groupUsage adds up a process and its children. Memory that they share counts once.
func (r *relay) groupUsage() (cpuSeconds, mebibytes float64) {
	pid := r.process.Process.Pid
	children := must(os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid)))
	for _, process := range append(strings.Fields(string(children)), strconv.Itoa(pid)) {
		id := must(strconv.Atoi(process))
		cpuSeconds += threadSeconds(id)
		_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", id)))), "\nPss:")
		mebibytes += must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) / 1024
	}
	return cpuSeconds, mebibytes
}
