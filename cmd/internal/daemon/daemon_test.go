//go:build unix

package daemon

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// A rig is a daemon without its signals and its loop.
type rig struct {
	*daemon
	t   *testing.T
	dir string
}

func newRig(t *testing.T, keys string) rig {
	t.Helper()
	dir, err := os.MkdirTemp("", "nao") // t.TempDir may be too long for a socket's path
	testkit.Check(t, err)
	r := rig{t: t, dir: dir}
	r.write(keys)
	r.daemon = newDaemon(t.Context(), func() (*policy.Config, policy.Files, error) {
		return policy.ReadConfig(r.path("config.yaml"))
	}, Options{})
	r.log.SetOutput(io.Discard)
	t.Cleanup(func() {
		r.admin.close()
		r.control.close()
		testkit.Check(t, errors.Join(r.server.Shutdown(context.Background()), os.RemoveAll(dir)))
	})
	testkit.Check(t, r.apply())
	return r
}

func (r rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r rig) write(keys string) {
	config := "routes: [{listen: '127.0.0.1:0', upstream: 192.0.2.1}]\n" + keys
	testkit.Check(r.t, os.WriteFile(r.path("config.yaml"), []byte(config), 0o600))
}

func (r rig) reloadWith(keys string) (failure string) {
	r.write(keys)
	return r.reload("the test").Error
}

func answers(network, address string) bool {
	conn, err := net.Dial(network, address)
	return err == nil && conn.Close() == nil
}

func TestFilesAreWatchedOnlyUnderAutoReload(t *testing.T) {
	r := newRig(t, "")
	if r.nextLook() != nil {
		t.Error("files are watched by default")
	}
	if failure := r.reloadWith("auto_reload: true"); failure != "" || r.nextLook() == nil {
		t.Error("files are not watched after the reload", failure)
	}
}

func TestAChangeIsDueOnlyOnceTheFilesAreSteady(t *testing.T) {
	r := newRig(t, "")
	expectLooks := func(want ...bool) {
		t.Helper()
		for i, isDue := range want {
			if r.watch.isDue() != isDue {
				t.Fatalf("look %d of %v", i+1, want)
			}
		}
	}
	expectLooks(false, false, false, false, false)
	r.write("# one")
	expectLooks(false, false, false)
	r.write("# two")
	expectLooks(false, false, false, false, true)
}

func TestAReloadMovesTheControlSocket(t *testing.T) {
	r := newRig(t, "admin: {control: old}")
	failure := r.reloadWith("admin: {control: new}")
	if failure != "" || answers("unix", r.path("old")) || !answers("unix", r.path("new")) {
		t.Error("the socket has not moved", failure)
	}
}

func TestAConnectionFromBeforeTheSocketWasPrivateIsClosed(t *testing.T) {
	path := newRig(t, "").path("control")
	listener, err := net.Listen("unix", path)
	testkit.Check(t, err)
	defer listener.Close()
	early, err := net.Dial("unix", path)
	testkit.Check(t, err)
	defer early.Close()
	testkit.Check(t, errors.Join(keepToOwner(listener), early.SetDeadline(time.Now().Add(10*time.Second))))
	if _, err := early.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the read gave %v", err)
	}
}

func (r rig) reloadRoutes(routes, keys string) admin.Outcome {
	testkit.Check(r.t, os.WriteFile(r.path("config.yaml"), []byte("routes: ["+routes+"]\n"+keys), 0o600))
	return r.reload("the test")
}

func TestAnAddressMovesToAnOverlappingOneOrStaysWhereItIs(t *testing.T) {
	r := newRig(t, "admin: {listen: '127.0.0.1:0'}")
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Check(t, err)
	defer busy.Close()
	_, routePort, _ := net.SplitHostPort(r.server.Addrs()[0].String())
	_, adminPort, _ := net.SplitHostPort(r.admin.listeners[0].Addr().String())
	// This takes part of the route's new address, so that the move fails after the old socket has been closed.
	obstacle, err := net.Listen("tcp", "127.0.0.3:"+routePort)
	if err != nil {
		t.Skip("needs more than one loopback address")
	}
	moved, movedAdmin := "{listen: ':"+routePort+"', upstream: 'unix:none'}", "admin: {listen: ':"+adminPort+"'}"
	try := func(routes string, moves bool) {
		t.Helper()
		if failure := r.reloadRoutes(routes, movedAdmin).Error; (failure == "") != moves {
			t.Fatalf("the reload gives %q", failure)
		}
		for _, port := range []string{routePort, adminPort} {
			if !answers("tcp", "127.0.0.1:"+port) || answers("tcp", "127.0.0.2:"+port) != moves {
				t.Fatalf("port %s is in the wrong place; it should have moved: %t", port, moves)
			}
		}
	}
	try(moved, false)
	testkit.Check(t, obstacle.Close())
	try(moved+", {listen: '"+busy.Addr().String()+"', upstream: 'unix:none'}", false)
	try(moved, true)
}

func TestADeletedSocketIsRecreatedAndOnlyItsOwnIsRemoved(t *testing.T) {
	const routes, keys = "{listen: 'unix:in', upstream: 'unix:none'}", "admin: {control: control, listen: 'unix:admin'}"
	r := newRig(t, "")
	for _, name := range []string{"in", "control", "admin"} {
		r.reloadRoutes(routes, keys)
		testkit.Check(t, os.Remove(r.path(name)))
		if failure := r.reloadRoutes(routes, keys).Error; failure != "" || !answers("unix", r.path(name)) {
			t.Fatalf("%s is not back: %s", name, failure)
		}
	}
	testkit.Check(t, errors.Join(os.Remove(r.path("control")), os.WriteFile(r.path("control"), nil, 0o600)))
	r.control.close()
	r.admin.close()
	_, otherErr := os.Stat(r.path("control"))
	if _, ownErr := os.Stat(r.path("admin")); otherErr != nil || ownErr == nil {
		t.Errorf("another's file: %v; its own socket: %v", otherErr, ownErr)
	}
}

func TestAReloadSaysWhichRoutesItAffects(t *testing.T) {
	r := newRig(t, "")
	route := func(name, keys string) string {
		return "{name: " + name + ", listen: '127.0.0.1:0', upstream: 192.0.2.1, " + keys + "}, "
	}
	const same = "shared: false, rules: [{client: 192.0.2.7, policy: automation}], upstream_tls: true"
	r.reloadRoutes(route("a", same)+route("b", "")+route("c", ""), "")
	got := r.reloadRoutes(route("a", same)+route("b", "deny: 192.0.2.9, policy: bbs")+route("d", ""), "").RouteChanges
	want := admin.RouteChanges{Added: []string{"d"}, Removed: []string{"c"}, Changed: []string{"b (deny, policy)"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAPipeInPlaceOfAFileFailsTheReload(t *testing.T) {
	r := newRig(t, "")
	testkit.Check(t, syscall.Mkfifo(r.path("p.yaml"), 0o600))
	failure := r.reloadRoutes("{listen: '127.0.0.1:0', upstream: 192.0.2.1, policy: p.yaml}", "").Error
	if !strings.Contains(failure, "named pipe") {
		t.Errorf("got %q", failure)
	}
	testkit.Check(t, errors.Join(os.Remove(r.path("p.yaml")), os.WriteFile(r.path("p.yaml"), nil, 0o600)))
	if r.watch.loaded.Now().Equal(r.watch.loaded) {
		t.Error("auto_reload would not see the file come back")
	}
}
