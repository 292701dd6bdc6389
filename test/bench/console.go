//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

const manyClients = 50

// A console is a relay that shares a pty, whose other side is the device.
type console struct {
	*relay
	device *os.File
}

func openPty() (device *os.File, line string) {
	fd := must(unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0))
	check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	return os.NewFile(uintptr(fd), "device"), fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(fd, unix.TIOCGPTN)))
}

// share starts a contender. Its host is given as ser2net's connector, and as naoproxy's flags.
func (b *bench) share(name, connector string, flags ...string) *relay {
	r := &relay{name: name, addr: freeAddr()}
	if name == "ser2net" {
		return b.start(r, "ser2net", "-n", "-u", "-Y",
			fmt.Sprintf("connection: &c#  accepter: telnet,tcp(nodelay),127.0.0.1,%d#  connector: %s#"+
				"  options:#    chardelay: false#    dev-to-net-bufsize: 65536#    max-connections: %d", r.addr.Port,
				connector, manyClients+1))
	}
	return b.start(r, b.binary,
		append([]string{"serve", "--listen", r.addr.String(), "--policy", "transparent", "--shared-history", "0"},
			flags...)...)
}

func (b *bench) console(name string) console {
	device, line := openPty()
	return console{
		b.share(name, "serialdev,"+line+",921600n81,local", "--upstream", "serial:"+line, "--serial-baud", "921600"),
		device,
	}
}

// join opens clients that count what they get.
func (r *relay) join(clients int, received *atomic.Int64) (leave func()) {
	var readers sync.WaitGroup
	conns := make([]*net.TCPConn, clients)
	for i := range conns {
		conns[i] = r.connect()
		must(conns[i].Read(make([]byte, 64))) // its offers show that it is in
		readers.Go(func() { tally(conns[i], received) })
	}
	return func() {
		closeAll(conns)
		readers.Wait()
	}
}

// consoles starts each contender again for each turn, so that none has clients left from the last.
func (b *bench) consoles() {
	const noRelay = ""
	text := b.corpora[dense].wire
	fmt.Fprint(b.table, "\na shared console\tser2net\tnaoproxy\tratio\n")
	compare := func(title string, measure func(name string) result, others ...string) [][2]series {
		results := interleave(append([]string{"ser2net", "naoproxy"}, others...), measure)
		fmt.Fprintf(b.table, "  %s\t%.0f\t%.0f\t%s\n", title, results[0][0].median(), results[1][0].median(),
			results[1][0].to(results[0][0]))
		return results
	}
	onPty := func(measure func(console) result) func(string) result {
		return func(name string) result {
			if name == noRelay {
				return barePty(text)
			}
			c := b.console(name)
			defer c.device.Close()
			defer b.stopRelays()
			return measure(c)
		}
	}
	compare("MB/s from a TCP host to 1", func(name string) result { return b.streamFromTCP(name, 1, text) })
	compare("MB/s from a TCP host to 50", func(name string) result { return b.streamFromTCP(name, manyClients, text) })
	one := compare("MB/s from a pty to 1", onPty(func(c console) result { return c.stream(1, text) }), noRelay)
	fmt.Fprintf(b.table, "  the same, to reading the pty with no relay\t%s\t%s\n", one[0][0].to(one[2][0]),
		one[1][0].to(one[2][0]))
	compare("MB/s from a pty to 50", onPty(func(c console) result { return c.stream(manyClients, text) }))
	compare("a typist's p99 at a pty beside 50, µs", onPty(console.typeBesideWatchers))
	b.quietConsoles()
}

// streamFromTCP uses a TCP host, which unlike a pty leaves most of the CPU to the relay.
func (b *bench) streamFromTCP(name string, clients int, text []byte) result {
	listener := must(launch.Listen())
	defer listener.Close()
	addr := listener.Addr().String()
	r := b.share(name, "tcp(nodelay),"+strings.Replace(addr, ":", ",", 1), "--upstream", addr, "--upstream-protocol",
		"raw")
	defer b.stopRelays()
	var received atomic.Int64
	defer r.join(clients, &received)()
	host := must(listener.Accept()) // ser2net dials only once it has a client
	defer host.Close()
	return feed(host, text, &received)
}

func (c console) stream(clients int, text []byte) result {
	var received atomic.Int64
	defer c.join(clients, &received)()
	return feed(c.device, text, &received)
}

func feed(device io.Writer, text []byte, received *atomic.Int64) result {
	start := time.Now()
	for at := 0; time.Since(start) < *turn; at = (at + 16<<10) % (len(text) - 16<<10) {
		must(device.Write(text[at : at+16<<10]))
	}
	return result{float64(received.Load()) / 1e6 / time.Since(start).Seconds()}
}

// barePty is the most that any relay could deliver to one client.
func barePty(text []byte) result {
	device, path := openPty()
	defer device.Close()
	fd := must(unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_CLOEXEC, 0))
	raw := unix.Termios{Cflag: unix.CS8 | unix.CREAD}
	raw.Cc[unix.VMIN] = 1
	check(unix.IoctlSetTermios(fd, unix.TCSETS, &raw))
	var received atomic.Int64
	go func() {
		line := os.NewFile(uintptr(fd), "line")
		defer line.Close()
		tally(line, &received)
	}()
	return feed(device, text, &received)
}

// tally reads to the end.
func tally(from io.Reader, received *atomic.Int64) {
	buffer := make([]byte, 64<<10)
	for n, err := 0, error(nil); err == nil; n, err = from.Read(buffer) {
		received.Add(int64(n))
	}
}

func (c console) typeBesideWatchers() result {
	defer c.join(manyClients, new(atomic.Int64))()
	typist := blocking(c.connect())
	defer typist.Close()
	must(typist.Read(make([]byte, 64)))
	go func() { _, _ = io.Copy(c.device, struct{ io.Reader }{c.device}) }() // it ends when the relay does
	var times series
	for range 300 {
		times = append(times, typeKey(typist, 4*keyGap))
	}
	return result{times.quantile(0.99)}
}

func (b *bench) quietConsoles() {
	const count = 1000
	host := must(launch.Listen())
	defer host.Close()
	resident := func(consoles int) float64 {
		r, config := &relay{name: "consoles", addr: freeAddr()}, []byte("routes:\n")
		for i := range consoles {
			config = fmt.Appendf(config, "  - {name: c%d, listen: %s, upstream: %s, shared: true}\n", i, r.addr,
				host.Addr())
		}
		check(os.WriteFile(filepath.Join(b.dir, "consoles.yaml"), config, 0o600))
		b.start(r, b.binary, "serve", "--config", filepath.Join(b.dir, "consoles.yaml"))
		defer b.stopRelays()
		for range consoles {
			conn := must(host.Accept())
			defer conn.Close()
			must(conn.Write([]byte("\xff\xfb\x01login: ")))
			must(conn.Read(make([]byte, 3)))
		}
		return r.residentKiB()
	}
	fmt.Fprintf(b.table, "  resident KiB for each of %d quiet consoles\t\t%.1f\n", count,
		(resident(count+1)-resident(1))/count)
}
