//go:build linux

package test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func TestRawToRawIsExact(t *testing.T) {
	t.Parallel()
	payload := randomBytes(7, 1<<20) + strings.Repeat("\r\x00\r\r\n\xff\xff\xfb\x01\n", 50_000) + "\r"
	for _, h := range []*host{newHost(t), hostAt(t, "unix", filepath.Join(tempDir(t), "host"))} {
		client := dial(t,
			serveToBaseline(t,
				route(h.handle(echo), "listen_protocol: raw, upstream_protocol: raw, policy: transparent")).addr)
		go func() {
			_, _ = io.WriteString(client, payload) // a failure shows in the result
			_ = client.tcp().CloseWrite()
		}()
		sameText(t, "the echo", client.rest(), payload)
	}
}

func TestARealClientAndARawSer2netPort(t *testing.T) {
	t.Parallel()
	addr := startSer2netAs(t, "", `head -c 3 | od -An -tx1; `+staircase+"; cat >/dev/null")
	d := serve(t, route(addr, "upstream_protocol: raw")+"log: {level: debug}")
	screen, keyboard := inetutils.connect(t, d.addr)
	d.logged(t, "client: DO SUPPRESS-GO-AHEAD")
	send(t, keyboard, "a\rb")
	contains(t, screen.await(t, "END"), " 61 0d 62\r\n"+laidOut)
}

// Nobody asks for BINARY, so every CR is framed on the way.
func TestTransfersWithARawHost(t *testing.T) {
	t.Parallel()
	payload := randomBytes(8, 300_000/128*128)
	for _, c := range [][2]string{{"sz -q FILE", "rz -q"}, {"sx -q FILE", "rx -qc file"}} {
		t.Run(c[0], func(t *testing.T) {
			t.Parallel()
			need(t, "sz", "lrzsz")
			h, dir := newHost(t), tempDir(t)
			// One proxy stands in for a Telnet server and the other for its client.
			server := serve(t, route(h, "upstream_protocol: raw"))
			client := dial(t, serve(t, route(reservation(server.addr), "listen_protocol: raw")).addr)
			sender := shellIn(dir, strings.Replace(c[0], "FILE", writeFile(t, tempDir(t), "file", payload), 1))
			runOnSocket(t, h, sender)
			receiver := shellIn(dir, c[1])
			socket := client.file()
			receiver.Stdin, receiver.Stdout = socket, socket
			equal(t, "status", start(t, receiver).exitStatus(t), 0)
			equal(t, "checksum", sha256.Sum256([]byte(readFile(t, filepath.Join(dir, "file")))),
				sha256.Sum256([]byte(payload)))
		})
	}
}

// A wrapped describes one kind of end that does not speak Telnet, in front of a host that the test plays.
type wrapped struct {
	d        *daemon
	connect  func() (io.ReadWriteCloser, error)
	greeting string
}

func eachWrapped(t *testing.T, h func(*testing.T) *host, test func(*testing.T, wrapped, *host)) {
	t.Helper()
	for _, kind := range []string{"raw client", "raw host", "SSH client"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			var w wrapped
			w.connect = func() (io.ReadWriteCloser, error) { return net.Dial("tcp", w.d.addr) }
			keys := "listen_protocol: raw"
			switch kind {
			case "raw host":
				keys, w.greeting = "upstream_protocol: raw", offers
			case "SSH client":
				k := newKeyring(t)
				keys, w.connect = k.keys("user"), func() (io.ReadWriteCloser, error) { return k.shell(w.d.addr) }
			}
			h := h(t)
			w.d = serveToBaseline(t, route(h, keys+", half_close_timeout: 1s"))
			test(t, w, h)
		})
	}
}

func (w wrapped) exchange(client io.ReadWriter, sent, want string) error {
	_, writeErr := io.WriteString(client, sent)
	got := make([]byte, len(w.greeting+want))
	if _, err := io.ReadFull(client, got); string(got) != w.greeting+want {
		return errors.Join(writeErr, err, fmt.Errorf("got %q, want %q", got, w.greeting+want))
	}
	return nil
}

func TestAThousandSessionsOfEachKind(t *testing.T) {
	t.Parallel()
	echoing := func(t *testing.T) *host { t.Helper(); return newHost(t).handle(echo) }
	eachWrapped(t, echoing, func(t *testing.T, w wrapped, _ *host) {
		t.Helper()
		var clients sync.WaitGroup
		for range 4 {
			clients.Go(func() {
				for n := 0; n < 250 && !t.Failed(); n++ {
					client, err := w.connect()
					if err == nil {
						err = errors.Join(w.exchange(client, "a\tb", "a       b"), client.Close())
					}
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		clients.Wait()
		w.d.awaitMetric(t, `naoproxy_sessions_active{route="r"}`, 0)
		equal(t, "sessions", w.d.metric(t, `naoproxy_sessions_total{route="r"}`), 1000)
	})
}

func TestPeersOfEachKindThatNeverReadOrReset(t *testing.T) {
	t.Parallel()
	eachWrapped(t, newHost, func(t *testing.T, w wrapped, h *host) {
		t.Helper()
		open := func() (io.ReadWriteCloser, end) {
			client, err := w.connect()
			check(t, err)
			t.Cleanup(func() { _ = client.Close() })
			return client, h.accept(t)
		}
		before := w.d.resident(t)
		stuck, far := open()
		far.fill(strings.Repeat("\t\n", 1<<15))
		w.d.expectFlatMemory(t, before)
		send(t, stuck, "typed")
		far.expect("typed")

		other, otherFar := open()
		otherFar.send("a\n")
		check(t, w.exchange(other, "", "a\r\n"))
		otherFar.reset()
		rest, err := io.ReadAll(other)
		check(t, errors.Join(err, other.Close()))
		equal(t, "after the reset", string(rest), "")
		contains(t, w.d.logged(t, "session closed").Reason, "host lost")

		// Closing with output unread is a reset, and must free the place although the host goes on.
		check(t, stuck.Close())
		contains(t, w.d.logged(t, "session closed").Reason, "client ")
	})
}

func TestASerialLineThatNeverReadsAndAThousandSessions(t *testing.T) {
	t.Parallel()
	line := newDevice(t)
	far := line.plugIn(t)
	d := serveToBaseline(t, route(line, "half_close_timeout: 1s"))
	for range 1000 {
		client := dial(t, d.addr)
		client.expect(offers)
		client.reaches(far, "a", "a")
		client.reset()
		d.logged(t, "session closed")
	}
	before, client := d.resident(t), dial(t, d.addr)
	client.fill(strings.Repeat("x", 1<<16))
	d.expectFlatMemory(t, before)
	far.reaches(client, "b", offers+"b")
	client.reset()
	contains(t, d.logged(t, "session closed").Reason, "client lost")
	dial(t, d.addr).expect(offers)
}

func TestATerminalThatNeverReads(t *testing.T) {
	t.Parallel()
	line, h := newDevice(t), newHost(t)
	terminal := line.plugIn(t)
	d := serveToBaseline(t, listeningOn(line, route(h, "idle_timeout: 2s")))
	before := d.resident(t)
	terminal.send("a")
	far := h.accept(t)
	far.fill(strings.Repeat("x", 1<<16))
	d.expectFlatMemory(t, before)
	contains(t, d.logged(t, "session closed").Reason, "idle")
	terminal.send("b")
	far = h.accept(t)
	far.expect("b")
	far.reset()
	contains(t, d.logged(t, "session closed").Reason, "host lost")
}
