package transport

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

const patience = time.Minute

var check = testkit.Check

// pair returns the proxy's side of a connection, and the peer's.
func pair(t *testing.T, network string) (ours Conn, peer net.Conn) {
	t.Helper()
	address := "127.0.0.1:0"
	if network == "unix" {
		dir, err := os.MkdirTemp("", "nao") // t.TempDir may be too long for a socket
		check(t, err)
		defer os.RemoveAll(dir)
		address = filepath.Join(dir, "s")
	}
	listener, err := net.Listen(network, address)
	check(t, err)
	defer listener.Close()
	peer, err = net.Dial(network, listener.Addr().String())
	check(t, err)
	conn, err := listener.Accept()
	check(t, err)
	check(t, errors.Join(conn.SetDeadline(time.Now().Add(patience)), peer.SetDeadline(time.Now().Add(patience))))
	t.Cleanup(func() { _, _ = conn.Close(), peer.Close() })
	Prepare(conn, 10*time.Hour)
	return New(conn), peer
}

func onEachNetwork(t *testing.T, test func(t *testing.T, ours Conn, peer net.Conn)) {
	t.Helper()
	for _, network := range []string{"tcp", "unix"} {
		t.Run(network, func(t *testing.T) {
			ours, peer := pair(t, network)
			test(t, ours, peer)
		})
	}
}

func TestTheUrgentByteArrivesAloneAndMarked(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, ours Conn, peer net.Conn) {
		t.Helper()
		var buffer Buffer
		sender := New(peer)
		check(t, errors.Join(sender.Write(&buffer, []byte("ab\xff"), true),
			sender.Write(&buffer, []byte("\xf2c"), false), sender.CloseWrite()))
		got := ""
		for {
			data, urgent, err := ours.Read(&buffer, true)
			if errors.Is(err, io.EOF) {
				break
			}
			check(t, err)
			if urgent {
				got += "<" + string(data) + ">"
			} else {
				got += string(data)
			}
		}
		if got != "ab<\xff>\xf2c" {
			t.Errorf("got %q", got)
		}
	})
}

func TestADeadlineWakesAReadThatHoldsNoMemory(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, ours Conn, _ net.Conn) {
		t.Helper()
		var buffer Buffer
		go ours.SetReadDeadline(LongAgo)
		if _, _, err := ours.Read(&buffer, false); !errors.Is(err, os.ErrDeadlineExceeded) || buffer.memory != nil {
			t.Errorf("got %v; memory is held: %t", err, buffer.memory != nil)
		}
	})
}

func TestProgressShowsInsideOneWrite(t *testing.T) {
	ours, peer := pair(t, "unix")
	check(t, ours.Write(new(Buffer), make([]byte, 4*progressSize), false))
	for range 4 {
		before := ours.Delivery()
		_, err := io.ReadFull(peer, make([]byte, progressSize))
		check(t, err)
		if after := ours.Delivery(); after.Progress == before.Progress || !before.Undelivered {
			t.Fatalf("from %+v to %+v", before, after)
		}
	}
	if ours.Delivery().Undelivered {
		t.Error("output is said to be on its way after the peer has read it all")
	}
}

func TestAResetShowsWithoutARead(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, ours Conn, peer net.Conn) {
		t.Helper()
		var buffer Buffer
		check(t, ours.Write(&buffer, []byte("unread"), false))
		healthy := ours.Delivery()
		check(t, peer.Close())
		check(t, ours.(*socket).raw.Read(func(uintptr) bool { return ours.Delivery().Reset }))
		if _, _, err := ours.Read(&buffer, false); healthy.Reset || !errors.Is(err, unix.ECONNRESET) {
			t.Errorf("before: %+v; the read after: %v", healthy, err)
		}
	})
}

func TestALongKeepaliveIsCutToTheKernelsLimit(t *testing.T) {
	ours, _ := pair(t, "tcp")
	check(t, ours.(*socket).raw.Control(func(fd uintptr) {
		for _, option := range []int{unix.TCP_KEEPIDLE, unix.TCP_KEEPINTVL} {
			if seconds, err := unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP,
				option); time.Duration(seconds)*time.Second != policy.MaxKeepalive {
				t.Errorf("option %d is %d s (%v)", option, seconds, err)
			}
		}
	}))
}

func TestThePollerReportsEveryConnectionThatIsReadyAtOnce(t *testing.T) {
	var poller IdlePoller
	defer poller.Close()
	ready := func(call func()) Registration {
		ours, peer := pair(t, "tcp")
		registration := poller.Register(ours, call)
		_, err := peer.Write([]byte("k"))
		check(t, err)
		return registration
	}
	// The poller is kept busy, so that all the others are ready when it next looks.
	busy, resume := make(chan struct{}), make(chan struct{})
	ready(func() {
		close(busy)
		<-resume
	})
	<-busy
	poller.Cancel(ready(func() { t.Error("a cancelled registration was called") }))
	var calls sync.WaitGroup
	for range 300 {
		calls.Add(1)
		ready(calls.Done)
	}
	close(resume)
	called := make(chan struct{})
	go func() {
		calls.Wait()
		close(called)
	}()
	select {
	case <-called:
	case <-time.After(patience):
		t.Fatal("some connections were never reported")
	}
}
