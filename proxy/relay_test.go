package proxy_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// withoutDeadlines is like a channel of an SSH connection.
type withoutDeadlines struct{ net.Conn }

func (withoutDeadlines) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (withoutDeadlines) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (withoutDeadlines) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }

type relayed struct {
	proxy.Result
	err error
}

func startRelay(ctx context.Context, client, host net.Conn, p *policy.Policy) <-chan relayed {
	done := make(chan relayed, 1)
	go func() {
		result, err := proxy.Relay(ctx, client, host, p)
		done <- relayed{result, err}
	}()
	return done
}

func mustBe(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func mustEqual[T any](t *testing.T, want, got T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func mustPass(t *testing.T, from io.Writer, sent string, to io.Reader, want string) {
	t.Helper()
	_, err := io.WriteString(from, sent)
	check(t, err)
	got := make([]byte, len(want))
	_, err = io.ReadFull(to, got)
	check(t, err)
	mustEqual(t, want, string(got))
}

// A bubble fails the test if any goroutine is left in it.
func TestRelayNeedsNoDeadlinesAndLeavesNoGoroutine(t *testing.T) {
	p, err := policy.LoadWith("default", "line_width=10", "fold=words")
	check(t, err)
	synctest.Test(t, func(t *testing.T) {
		terminal, client := net.Pipe()
		host, computer := net.Pipe()
		done := startRelay(t.Context(), withoutDeadlines{client}, withoutDeadlines{host}, p)
		// The last word comes only when the proxy's own timer has woken its read.
		mustPass(t, computer, "say your name to", terminal, "say your\r\nname to")
		time.Sleep(time.Hour) // the bubble's clock jumps, and the session becomes idle
		mustPass(t, terminal, "me\r\n", computer, "me\r\n")
		check(t, terminal.Close())
		_, err := computer.Read(make([]byte, 1))
		mustBe(t, err, io.EOF)
		mustEqual(t, relayed{Result: proxy.Result{
			Reason: "client closed", Changed: map[string]uint64{"line_width": 1},
			Bytes: [2]uint64{policy.ToClient: 17, policy.ToHost: 4},
		}}, <-done)
	})
}

func TestRelayStopsWithItsContextWhileNobodyReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		terminal, client := net.Pipe()
		host, computer := net.Pipe()
		ctx, cancel := context.WithCancel(t.Context())
		done := startRelay(ctx, client, host, nil)
		failures := make(chan error)
		for _, end := range []net.Conn{terminal, computer} {
			go func() {
				_, err := io.WriteString(end, strings.Repeat("x", 8<<20))
				failures <- err
			}()
		}
		synctest.Wait()
		cancel()
		got := <-done
		mustBe(t, got.err, context.Canceled)
		mustEqual(t, "context canceled", got.Reason)
		mustBe(t, <-failures, io.ErrClosedPipe)
		mustBe(t, <-failures, io.ErrClosedPipe)
	})
}

type timingOut struct{ net.Conn }

func (timingOut) Read([]byte) (int, error) { return 0, os.ErrDeadlineExceeded }

func TestRelayTellsOfAConnectionThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, client := net.Pipe()
		host, _ := net.Pipe()
		result, err := proxy.Relay(t.Context(), client, timingOut{host}, nil)
		check(t, err)
		mustEqual(t, "host lost: i/o timeout", result.Reason)
	})
}

func socketPair(t *testing.T) (near, far *net.TCPConn) {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer listener.Close()
	near, err = net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(netip.MustParseAddrPort(listener.Addr().String())))
	check(t, err)
	t.Cleanup(func() { near.Close() })
	far, err = listener.AcceptTCP()
	check(t, err)
	return near, far
}

func TestRelayPassesAHalfCloseBetweenSockets(t *testing.T) {
	terminal, client := socketPair(t)
	computer, host := socketPair(t)
	check(t, client.SetDeadline(time.Unix(1, 0))) // a deadline that the caller has left must not count
	done := startRelay(t.Context(), client, host, nil)
	mustPass(t, terminal, "ls\r\n", computer, "ls\r\n")
	check(t, terminal.CloseWrite())
	_, err := computer.Read(make([]byte, 1))
	mustBe(t, err, io.EOF)
	mustPass(t, computer, "a\n", terminal, "a\r\n")
	check(t, computer.Close())
	mustEqual(t, "client closed", (<-done).Reason)
	mustBe(t, client.Close(), net.ErrClosed)
	mustBe(t, host.Close(), net.ErrClosed)
}

func TestRelayClosesTheConnectionsOfAnInvalidCall(t *testing.T) {
	terminal, client := net.Pipe()
	_, err := proxy.Relay(t.Context(), client, nil, nil)
	mustEqual(t, "a connection is nil", fmt.Sprint(err))
	_, err = terminal.Read(make([]byte, 1))
	mustBe(t, err, io.EOF)

	host, computer := net.Pipe()
	p := &policy.Policy{}
	p.Outputs[policy.ToClient].Decode = "unheard-of"
	_, err = proxy.Relay(t.Context(), client, host, p)
	mustEqual(t, true, strings.Contains(fmt.Sprint(err), "unheard-of"))
	_, err = computer.Read(make([]byte, 1))
	mustBe(t, err, io.EOF)
}

func TestADialLearnsWhomItIsFor(t *testing.T) {
	asked := make(chan proxy.DialInfo, 1)
	host, computer := net.Pipe()
	server := proxy.NewServer(proxy.Options{Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		info, _ := proxy.DialingFor(ctx)
		asked <- info
		return host, nil
	}})
	check(t, server.Apply([]*policy.Route{{
		Name: "lab", Listen: policy.Address{Target: "127.0.0.1:0"}, Upstream: policy.Address{Target: "192.0.2.10:23"},
	}}))
	terminal, err := net.Dial("tcp", server.Addrs()[0].String())
	check(t, err)
	mustPass(t, computer, "hello", terminal, "hello")
	want := proxy.DialInfo{Session: server.Sessions()[0].ID, Route: "lab", Client: terminal.LocalAddr().String()}
	mustEqual(t, want, <-asked)
	check(t, terminal.Close())
	check(t, server.Shutdown(t.Context()))
	_, ok := proxy.DialingFor(t.Context())
	mustEqual(t, false, ok)
}
