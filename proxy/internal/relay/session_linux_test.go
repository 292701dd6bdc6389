package relay

import (
	"errors"
	"io"
	"net"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/sched"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

var check = testkit.Check

// An owner passes each log line, and then the reason for the session's end, to the test when the test reads them.
type owner struct {
	lines, ended chan string
}

func (o owner) Logs(logrus.Level) bool                              { return o.lines != nil }
func (o owner) Log(_ logrus.Level, message string, _ logrus.Fields) { o.lines <- message }
func (o owner) Ended(how Ending)                                    { o.ended <- how.Reason }

func newSession(t *testing.T, keys string, config Config) *Session {
	t.Helper()
	p, err := policy.Parse("p", []byte(keys))
	check(t, err)
	config.Counters, config.Poller = new(counters.Route), new(transport.IdlePoller)
	t.Cleanup(config.Poller.Close)
	return New(config, p, core.Client{})
}

// overTCP returns a session that has not started, and its peers by End.
func overTCP(t *testing.T, keys string, o owner) (s *Session, peers [2]net.Conn) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	config := Config{Owner: o}
	for end := range peers {
		peers[end], err = net.Dial("tcp", listener.Addr().String())
		check(t, err)
		ours, err := listener.Accept()
		check(t, err)
		check(t, peers[end].SetDeadline(time.Now().Add(time.Minute)))
		config.Conns[end] = transport.New(ours)
		t.Cleanup(func() { _, _ = ours.Close(), peers[end].Close() })
	}
	return newSession(t, keys, config), peers
}

func TestAPumpThatHasBeenWokenDoesNotPark(t *testing.T) {
	s, _ := overTCP(t, "", owner{})
	p := &s.pumps[policy.ToClient]
	p.wake()
	if p.park() {
		t.Error("it parked, so the wake-up is lost")
	}
	p.woken = false
	if !p.park() {
		t.Error("it does not park even when nothing has woken it")
	}
}

func TestThePollerDoesNotWaitForASessionsLock(t *testing.T) {
	stuck, stuckPeers := overTCP(t, "", owner{ended: make(chan string, 1)})
	other, otherPeers := overTCP(t, "", owner{ended: make(chan string, 1)})
	other.config.Poller = stuck.config.Poller
	for _, s := range []*Session{stuck, other} {
		s.running = 1
		s.watchdog.start(s)
		defer s.End("")
		if !s.pumps[policy.ToHost].park() {
			t.Fatal("the pump did not park")
		}
	}
	stuck.mu.Lock()
	defer stuck.mu.Unlock()
	for _, peers := range [][2]net.Conn{stuckPeers, otherPeers} {
		_, err := io.WriteString(peers[policy.Client], "k")
		check(t, err)
	}
	_, err := otherPeers[policy.Host].Read(make([]byte, 1))
	check(t, err)
}

func TestLoggingHoldsNoLock(t *testing.T) {
	o := owner{lines: make(chan string), ended: make(chan string, 1)}
	s, peers := overTCP(t, "extends: default", o)
	s.Start(nil)
	_, err := io.WriteString(peers[policy.Host], "\xff\xfd\x0c")
	check(t, err)
	<-o.lines // there are more, so that pump is now stuck in the log
	s.Outcomes()
	s.End("the test is over")
	for {
		select {
		case <-o.lines:
		case reason := <-o.ended:
			if reason != "the test is over" {
				t.Errorf("the reason is %q", reason)
			}
			return
		}
	}
}

func TestOnlyAClientsKeysCountAsTyping(t *testing.T) {
	o := owner{ended: make(chan string, 1)}
	s, peers := overTCP(t, "to_client: {rate: 1000}", o)
	s.Start(nil)
	for _, c := range []struct {
		what, text string
		direction  policy.Direction
		typing     bool
	}{
		{"one character of output", "k", policy.ToClient, false},
		{"paced output", "a line that goes out in small pieces", policy.ToClient, false},
		{"a paste", "more than any key sends", policy.ToHost, false},
		{"a key", "k", policy.ToHost, true},
	} {
		before := sched.LastKey()
		_, err := io.WriteString(peers[c.direction.Sender()], c.text)
		check(t, err)
		_, err = io.ReadFull(peers[c.direction.Receiver()], make([]byte, len(c.text)))
		check(t, err)
		if typing := sched.LastKey() != before; typing != c.typing {
			t.Errorf("%s counts as typing: %t", c.what, typing)
		}
	}
	s.End("")
	<-o.ended
}

// A watchedConn counts the watchdog's checks, and ends with a reset.
type watchedConn struct {
	transport.Conn
	checks *atomic.Int32
}

func (c watchedConn) Read(buffer *transport.Buffer, findMark bool) (data []byte, urgent bool, err error) {
	if data, urgent, err = c.Conn.Read(buffer, findMark); errors.Is(err, io.EOF) {
		err = syscall.ECONNRESET
	}
	return data, urgent, err
}

func (c watchedConn) Delivery() transport.Delivery {
	c.checks.Add(1)
	return c.Conn.Delivery()
}

func TestAHostsResetDuringAPauseLeavesTheWatchdogSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var checks atomic.Int32
		toClient, client := net.Pipe()
		toHost, host := net.Pipe()
		o := owner{ended: make(chan string, 1)}
		s := newSession(t, "to_client: {page_size: {lines: 2, pause: true}}", Config{
			Owner: o, Conns: [2]transport.Conn{transport.New(toClient), watchedConn{transport.New(toHost), &checks}},
			HalfCloseTimeout: time.Minute,
		})
		s.Start(nil)
		go func() {
			_, _ = io.WriteString(host, "1\n2")
			_ = host.Close()
		}()
		_, err := io.ReadFull(client, make([]byte, 2))
		check(t, err)
		time.Sleep(time.Hour)
		if checks.Load() > 3700 {
			t.Errorf("%d checks in an hour", checks.Load())
		}
		_, err = io.WriteString(client, " ")
		check(t, err)
		if rest, _ := io.ReadAll(client); string(rest) != "2" {
			t.Errorf("after the pause came %q", rest)
		}
		<-o.ended
	})
}

func TestAResetIsNotTakenForAClose(t *testing.T) {
	for _, c := range []struct {
		closesFirst bool
		want        string
	}{{false, "client lost: connection reset by peer"}, {true, "client closed"}} {
		s, peers := overTCP(t, "", owner{})
		s.watchdog.start(s)
		client, _ := peers[policy.Client].(*net.TCPConn)
		if c.closesFirst {
			check(t, client.CloseWrite())
		}
		check(t, errors.Join(client.SetLinger(0), client.Close()))
		for !s.config.Conns[policy.Client].Delivery().Reset {
			runtime.Gosched()
		}

		// The write takes the kernel's error, and the reader is the first to get the lock.
		s.mu.Lock()
		s.pumps[policy.ToHost].endInput(io.EOF)
		s.unlock()
		s.pumps[policy.ToClient].write(&core.Result{Out: []byte("x")})
		s.End("")
		if s.reason != c.want {
			t.Errorf("the reason is %q, not %q", s.reason, c.want)
		}
	}
}
