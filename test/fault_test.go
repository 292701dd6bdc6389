//go:build linux

package test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// descriptors leaves out the two that the process opens for good on first need: an epoll set and an eventfd.
func (d *daemon) descriptors() (count int) {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", d.Process.Pid))
	pollers := 0
	for _, path := range paths {
		if target, _ := os.Readlink(path); strings.HasPrefix(target, "anon_inode:") {
			pollers++
		} else {
			count++
		}
	}
	const goRuntimes = 2
	return count + max(0, pollers-goRuntimes-2)
}

// serveToBaseline also checks, once the test's own connections are closed, that nothing has leaked.
func serveToBaseline(t *testing.T, config string) *daemon {
	t.Helper()
	return serve(t, config).expectBaseline(t)
}

func (d *daemon) expectBaseline(t *testing.T) *daemon {
	t.Helper()
	// The number of goroutines in an idle process varies with the runtime and the scrape, so this bound is the highest.
	// It still finds leaks: each test either opens far more sessions than this, or would leak a descriptor with each
	// goroutine.
	const idleGoroutines = 16
	descriptors := d.descriptors()
	t.Cleanup(func() {
		poll(t, func() string {
			if n, g := d.descriptors(), d.metric(t, "go_goroutines"); n > descriptors || g > idleGoroutines {
				return fmt.Sprintf("%d goroutines, and %d descriptors from %d", g, n, descriptors)
			}
			return ""
		})
	})
	return d
}

func (d *daemon) resident(t *testing.T) int {
	t.Helper()
	size, err := launch.ResidentBytes(d.Process.Pid)
	check(t, err)
	return size
}

// expectFlatMemory allows far less than the tests send, and more than the race detector adds.
func (d *daemon) expectFlatMemory(t *testing.T, before int) {
	t.Helper()
	if grown := d.resident(t) - before; grown > 48<<20 {
		t.Errorf("memory grew by %d MiB", grown>>20)
	}
}

// payload is text that the default policy changes, and what it becomes.
func payload(seed, lines int) (sent, want string) {
	var in, out strings.Builder
	for line := range lines {
		fmt.Fprintf(&in, "%06d\t%x\n", seed, line)
		fmt.Fprintf(&out, "%06d  %x\r\n", seed, line)
	}
	return in.String(), out.String()
}

// echoSession is one whole session with an echoing host, checked by its sum.
func echoSession(addr string, seed, lines int) error {
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	sent, want := payload(seed, lines)
	go func() {
		_, _ = io.WriteString(conn, sent) // a failure shows in the sum
		_ = conn.(*net.TCPConn).CloseWrite()
	}()
	got, err := io.ReadAll(conn)
	if sha256.Sum256(got) != sha256.Sum256([]byte(want)) {
		return errors.Join(err, fmt.Errorf("got %d bytes, %.60q; want %d, %.60q", len(got), got, len(want), want))
	}
	return nil
}

// keepBusy runs sessions on several connections at once while more says so. Wait for the result.
func keepBusy(t *testing.T, addr string, lines int, more func(n int) bool) *sync.WaitGroup {
	t.Helper()
	var clients sync.WaitGroup
	var count atomic.Int32
	for range 8 {
		clients.Go(func() {
			for n := int(count.Add(1)); more(n) && !t.Failed(); n = int(count.Add(1)) {
				if err := echoSession(addr, n, lines); err != nil {
					t.Errorf("session %d: %v", n, err)
				}
			}
		})
	}
	return &clients
}

func TestFiveThousandSessions(t *testing.T) {
	t.Parallel()
	d := serveToBaseline(t, route(newHost(t).handle(echo), ""))
	keepBusy(t, d.addr, 20, func(n int) bool { return n <= 5000 }).Wait()
	d.awaitMetric(t, `naoproxy_sessions_active{route="r"}`, 0)
	equal(t, "sessions", d.metric(t, `naoproxy_sessions_total{route="r"}`), 5000)
}

func TestIdleSessionsNeedNoGoroutineAndWakeAgain(t *testing.T) {
	t.Parallel()
	const sessions = 200
	d := serveToBaseline(t, route(newHost(t).handle(echo), ""))
	var clients []end
	for range sessions {
		clients = append(clients, dial(t, d.addr))
	}
	for range 3 {
		for _, client := range clients {
			client.reaches(client, "a\n", "a\r\n")
		}
		poll(t, func() string {
			if goroutines := d.metric(t, "go_goroutines"); goroutines > sessions/10 {
				return fmt.Sprint(goroutines, " goroutines")
			}
			return ""
		})
	}
}

func TestAHundredReloadsUnderTraffic(t *testing.T) {
	t.Parallel()
	h := newHost(t).handle(echo)
	config := func(n int) string {
		return strings.Replace(route(h, ""), "}]",
			fmt.Sprintf("}, {name: extra%d, listen: 127.0.0.1:0, upstream: %s}]", n, h), 1)
	}
	d := serveToBaseline(t, config(0))
	var done atomic.Bool
	defer keepBusy(t, d.addr, 5000, func(int) bool { return !done.Load() }).Wait()
	defer done.Store(true)
	lasting := dial(t, d.addr)
	for n := range 100 {
		d.reload(t, config(n+1))
		d.logged(t, "reloaded")
		sent, want := payload(n, 10)
		lasting.reaches(lasting, sent, want)
	}
	equal(t, "routes in the metrics", strings.Count(d.get(t, "/metrics"), "naoproxy_sessions_active{"), 2)
}

func TestAFlappingHost(t *testing.T) {
	t.Parallel()
	addr := reservePort(t)
	d := serveToBaseline(t, route(addr, ""))
	for n := range 20 {
		down := dial(t, d.addr)
		down.expectLast("naoproxy: cannot reach the host: connection refused\r\n")
		check(t, down.Close())
		h := hostAt(t, "tcp", addr.String()).handle(echo)
		check(t, echoSession(d.addr, n, 1000))
		check(t, h.Close())
		poll(t, func() string { // another test's child may hold the listener until its exec
			if launch.Listens(addr.String()) {
				return "the host is still up"
			}
			return ""
		})
	}
}

func TestAResetInMidStream(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveToBaseline(t, route(h, ""))
	sent, want := payload(1, 2000)
	for range 10 {
		client, far := d.session(t, h)
		client.reaches(far, "a", "a")
		far.send(sent)
		far.awaitAcknowledged() // a reset destroys what its sender still holds
		far.reset()
		sameText(t, "the output before the reset", client.rest(), want)
		check(t, client.Close())
		equal(t, "reason", d.logged(t, "session closed").Reason, "host lost: connection reset by peer")

		client, far = d.session(t, h)
		far.reaches(client, "a", "a")
		client.reset()
		for err := error(nil); !errors.Is(err, syscall.ECONNRESET) && !errors.Is(err, syscall.EPIPE); {
			check(t, err)
			_, err = io.WriteString(far, sent)
		}
		contains(t, d.logged(t, "session closed").Reason, "client lost")
	}
}

// fill writes copies of a text until the path is full, and returns how many bytes it took.
func (e end) fill(text string) (total int) {
	e.t.Helper()
	for err := error(nil); !errors.Is(err, os.ErrDeadlineExceeded); {
		check(e.t, errors.Join(err, e.SetWriteDeadline(time.Now().Add(200*time.Millisecond))))
		var n int
		n, err = io.WriteString(e, text)
		if total += n; total > 1<<28 {
			e.t.Fatal("the proxy takes input without end")
		}
	}
	return total
}

func TestAClientThatNeverReadsPaddedOutput(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveToBaseline(t, route(h, "policy: {to_client: {linefeed: {pad: 250}}}"))
	line, before := "\n"+strings.Repeat("\x00", 250), d.resident(t)
	stuck, far := d.session(t, h)
	far.fill(strings.Repeat("\n", 1<<16))
	d.expectFlatMemory(t, before)

	other, otherFar := d.session(t, h)
	otherFar.reaches(other, "\n", line)
	stuck.reaches(far, "typed", "typed")
	stuck.expect(strings.Repeat(line, 100_000))
}

func TestBothEndsWriteWithoutReading(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveToBaseline(t, route(h, "policy: {extends: default, to_host: {horizontal_tab: simulate, linefeed: keep}}"))
	client, far := d.session(t, h)
	text := strings.Repeat("0123456789abcde\r\n", 4096)
	whole := func(size int) string { return strings.Repeat(text, size/len(text)+1)[:size] }
	fromHost := far.fill(text)
	// The proxy owes the client an answer that cannot go out, and must relay its input all the same.
	client.reaches(far, "\xff\xfd\x10", "\xff\xfd\x10")
	fromClient := client.fill(text)
	far.expect(whole(fromClient))
	check(t, far.tcp().CloseWrite())
	data, after, answered := strings.Cut(client.rest(), "\xff\xfb\x10")
	equal(t, "answered", answered, true)
	equal(t, "checksum", sha256.Sum256([]byte(data+after)), sha256.Sum256([]byte(whole(fromHost))))
}

func TestDescriptorsRunOut(t *testing.T) {
	t.Parallel()
	d := serveToBaseline(t, route(newHost(t).handle(echo), ""))
	lasting := dial(t, d.addr)
	lasting.reaches(lasting, "a", "a")
	var usual unix.Rlimit
	check(t, unix.Prlimit(d.Process.Pid, unix.RLIMIT_NOFILE, nil, &usual))
	check(t, unix.Prlimit(d.Process.Pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 3, Max: usual.Max}, nil))

	waiting := dial(t, d.addr)
	for _, delay := range []string{"5ms", "10ms", "20ms", "40ms"} {
		equal(t, "back-off", d.logged(t, "cannot accept").RetryIn, delay)
	}
	sent, want := payload(1, 5000)
	lasting.reaches(lasting, "\r"+sent, "\r"+want)

	check(t, unix.Prlimit(d.Process.Pid, unix.RLIMIT_NOFILE, &usual, nil))
	waiting.reaches(waiting, sent, want)
}

func TestAbuseEndsThatSessionAlone(t *testing.T) {
	t.Parallel()
	d := serveToBaseline(t, route(newHost(t).handle(echo), ""))
	bystander := dial(t, d.addr)
	for reason, abuse := range map[string]string{
		"negotiation flood":     strings.Repeat("\xff\xfb\x0c\xff\xfc\x0c", 5000),
		"longer than the limit": "\xff\xfa\x0c\x00" + strings.Repeat("x", 20_000),
	} {
		client := dial(t, d.addr)
		sent, want := payload(1, 100)
		for piece := range slices.Chunk([]byte(abuse), 600) {
			_, _ = client.Write(piece) // the proxy closes it part of the way through
			bystander.reaches(bystander, sent, want)
		}
		client.rest()
		contains(t, d.logged(t, "session closed").Reason, reason)
		bystander.reaches(bystander, sent, want)
	}
	equal(t, "limits broken", d.metric(t, `naoproxy_protocol_limits_total{route="r"}`), 2)
}

func TestAnEndlessSubnegotiationStreamsThrough(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveToBaseline(t, route(h, ""))
	client, far := d.session(t, h)
	before, piece := d.resident(t), strings.Repeat("\t\n\xff\xff"+strings.Repeat("x", 1020), 64)
	far.reaches(client, "\xff\xfa\xc9", "\xff\xfa\xc9")
	for range 2048 {
		far.reaches(client, piece, piece)
	}
	d.expectFlatMemory(t, before)
}
