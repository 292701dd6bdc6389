//go:build unix

package daemon

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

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
