package proxy_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"go.uber.org/goleak"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var check = testkit.Check

type rig struct {
	*proxy.Server
	host net.Listener
}

func newRig(t *testing.T, policyName string, options proxy.Options) rig {
	t.Helper()
	host, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	config, err := policy.LoadConfig("",
		policy.Override{Key: "routes.listen", Values: []string{"127.0.0.1:0"}},
		policy.Override{Key: "routes.upstream", Values: []string{host.Addr().String()}},
		policy.Override{Key: "routes.policy", Values: []string{policyName}},
	)
	check(t, err)
	server := proxy.NewServer(options)
	check(t, server.Apply(config.Routes))
	t.Cleanup(func() {
		_ = server.Shutdown(t.Context()) // that context is done, so sessions are cut off
		host.Close()
	})
	return rig{server, host}
}

func opened(t *testing.T, open func() (net.Conn, error)) net.Conn {
	t.Helper()
	conn, err := open()
	check(t, err)
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func (r rig) client(t *testing.T) net.Conn {
	t.Helper()
	return opened(t, func() (net.Conn, error) { return net.Dial("tcp", r.Addrs()[0].String()) })
}

// A faultyConn panics when it is given a certain text.
type faultyConn struct{ net.Conn }

func (c faultyConn) Write(p []byte) (int, error) {
	if string(p) == "hunter2" {
		panic("a fault in the relay")
	}
	return c.Conn.Write(p)
}

func TestAPanicEndsOneSession(t *testing.T) {
	var log bytes.Buffer
	dials := make(chan int, 3)
	r := newRig(t, "default", proxy.Options{
		Log: &logrus.Logger{Out: &log, Level: logrus.ErrorLevel, Formatter: &logrus.JSONFormatter{}},
		Dial: func(_ context.Context, network, address string) (net.Conn, error) {
			if dials <- 1; len(dials) == cap(dials) {
				panic("a fault in admission")
			}
			conn, err := net.Dial(network, address)
			return faultyConn{conn}, err
		},
	})
	bystander, far := r.client(t), opened(t, r.host.Accept)
	for _, typed := range []string{"hunter2", ""} {
		victim := r.client(t)
		_, _ = io.WriteString(victim, typed) // the read shows what became of the session
		if rest, err := io.ReadAll(victim); err != nil || len(rest) > 0 {
			t.Fatalf("the session did not just end: %q, %v", rest, err)
		}
	}
	_, err := io.WriteString(far, "a\n")
	check(t, err)
	check(t, far.Close())
	if got, _ := io.ReadAll(bystander); string(got) != "a\r\n" {
		t.Errorf("the other session got %q", got)
	}
	check(t, bystander.Close())
	check(t, r.Shutdown(t.Context()))
	if text := log.String(); r.Stats()[0].Panics != 2 || strings.Count(text, "a fault in") != 2 ||
		strings.Contains(text, "hunter2") {
		t.Errorf("%+v\n%s", r.Stats(), text)
	}
}

func TestRelayingAllocatesNothing(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("reads there go through package net")
	}
	if testkit.UnderRaceDetector() {
		t.Skip("the race detector makes sync.Pool drop buffers at random")
	}
	for _, c := range []struct{ policy, sent, want string }{
		{"transparent", "a\tb\n", "a\tb\n"},
		{"default", "k", "k"},
		{
			"default", strings.Repeat("\x1b[1m中\tb\xff\xff\xff\xf9\n", 2000),
			strings.Repeat("\x1b[1m中      b\xff\xff\xff\xf9\r\n", 2000),
		},
		{"teletype-33", "a\tb\n", "a       b\r\n\x00\x00"},
	} {
		r := newRig(t, c.policy, proxy.Options{})
		client, far := r.client(t), opened(t, r.host.Accept)
		sent, got := []byte(c.sent), make([]byte, len(c.want))
		allocations := testing.AllocsPerRun(200, func() {
			_, err := far.Write(sent)
			check(t, err)
			_, err = io.ReadFull(client, got)
			check(t, err)
		})
		if allocations != 0 || string(got) != c.want {
			t.Errorf("%s: %v allocations for each read, and %.40q", c.policy, allocations, got)
		}
	}
}

func TestARouteBuiltByHand(t *testing.T) {
	host, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer host.Close()
	r := rig{proxy.NewServer(proxy.Options{}), host}
	defer func() { check(t, r.Shutdown(t.Context())) }()
	route := policy.Route{
		Listen: policy.Address{Target: "127.0.0.1:0"}, Upstream: policy.Address{Target: host.Addr().String()},
	}
	check(t, r.Apply([]*policy.Route{&route}))

	for want, spoil := range map[string]func(*policy.Route){
		"upstream: the address is missing": func(r *policy.Route) { r.Upstream = policy.Address{} },
		"is not an address": func(r *policy.Route) {
			r.Listen = policy.Address{Network: policy.TCP, Target: "nowhere"}
		},
		"needs allow_upstreams": func(r *policy.Route) {
			r.Upstream = policy.Address{Network: policy.OriginalDestination}
		},
		"a rule needs a policy": func(r *policy.Route) {
			r.Rules = []policy.Rule{{Terminals: []string{"vt100"}}}
		},
		"cannot be negative": func(r *policy.Route) { r.IdleTimeout = -1 },
	} {
		bad := route
		spoil(&bad)
		if err := r.Apply([]*policy.Route{&bad}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}

	client, far := r.client(t), opened(t, host.Accept)
	defer client.Close()
	_, err = io.WriteString(far, "a\tb\n")
	check(t, errors.Join(err, far.Close()))
	if got, _ := io.ReadAll(client); string(got) != "a       b\r\n" || route.Policy != nil {
		t.Errorf("got %q, and the caller's route became %+v", got, route)
	}
}

func TestReplayWithNoPolicyUsesTheDefault(t *testing.T) {
	trace := strings.NewReader("host > proxy a<LF>\nproxy > client a<CR><LF>")
	testkit.Check(t, proxy.Replay(io.Discard, "t", trace, nil, true))
}
