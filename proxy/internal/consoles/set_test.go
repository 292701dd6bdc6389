package consoles

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
)

// apply takes routes as NAME=PORT for a shared host, or NAME:PORT for one that is not shared.
func apply(t *testing.T, set *Set, list string) {
	t.Helper()
	var routes []*policy.Route
	for item := range strings.FieldsSeq(list) {
		route := &policy.Route{
			Name: item[:1], Listen: policy.Address{Target: "127.0.0.1:0"},
			Upstream: policy.Address{Target: "192.0.2.1:" + item[2:]},
		}
		if item[1] == '=' {
			route.Shared = &policy.Shared{}
		}
		route, err := route.Checked()
		testkit.Check(t, err)
		routes = append(routes, route)
	}
	set.Apply(routes, func(string) *counters.Route { return &counters.Route{} })
	synctest.Wait()
}

func TestWhatAReloadDoesToAConsole(t *testing.T) {
	for routes, want := range map[string]struct {
		dials     int32
		dismissal string
	}{
		"a=1":     {1, ""},
		"b=2 a=1": {2, ""},
		"a=2":     {2, "a reload has given this console another host"},
		"b=1":     {1, "a reload has removed this console"},
		"a=2 b=1": {2, "a reload has given this console another host"},
		"a:1":     {1, "a reload has stopped sharing this console"},
		"":        {1, "shutdown"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var dials atomic.Int32
			set := NewSet(Options{Log: logqueue.New(nil), Dialer: func(context.Context, string, string) (net.Conn,
				error) {
				dials.Add(1)
				conn, _ := net.Pipe()
				return conn, nil
			}})
			defer set.Close()
			apply(t, set, "a=1")
			dismissal := ""
			conn := set.All()[0].Join(hub.Joining{Route: "a", Console: "a"}, hub.Peer{})
			conn.OnDismissal(func(reason string) { dismissal = reason })
			apply(t, set, routes)
			if dials.Load() != want.dials || dismissal != want.dismissal {
				t.Errorf("%q: %d dials, and the client is told %q", routes, dials.Load(), dismissal)
			}
		})
	}
}
