//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

var check = testkit.Check

// privatePtys mounts a set of ptys that only this test's thread sees, so that it knows their numbers.
func privatePtys(t *testing.T) (dir string) {
	t.Helper()
	dir = t.TempDir()
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		testkit.Skip(t, "needs root, to make a mount namespace: "+err.Error())
	}
	check(t, unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	check(t, unix.Mount("devpts", dir, "devpts", 0, "newinstance"))
	t.Cleanup(func() { check(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

// firstPty returns the far end of pty 0, as soon as that number is free.
func firstPty(t *testing.T, dir string) *os.File {
	t.Helper()
	for ; ; runtime.Gosched() {
		fd, err := unix.Open(filepath.Join(dir, "ptmx"), unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		check(t, err)
		far := os.NewFile(uintptr(fd), "pty")
		number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
		check(t, errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)))
		if number == 0 {
			t.Cleanup(func() { _ = far.Close() })
			return far
		}
		check(t, far.Close())
	}
}

func TestAListenerLeavesTheNextPtyOfItsNumberAlone(t *testing.T) {
	for links, advice := range []string{"restart the proxy", "as a new link", "as a new link"} {
		t.Run(fmt.Sprint(links, " links"), func(t *testing.T) {
			ptys, dir := privatePtys(t), t.TempDir()
			far := firstPty(t, ptys)
			paths := []string{filepath.Join(ptys, "0"), filepath.Join(dir, "pty"), filepath.Join(dir, "console")}
			check(t, errors.Join(os.Symlink(paths[0], paths[1]), os.Symlink("pty", paths[2])))
			// Two links that are made within one tick of the clock would look the same.
			check(t, unix.Lutimes(paths[1], make([]unix.Timeval, 2)))
			l, err := Listen(paths[links], policy.Serial{Baud: 9600, DataBits: 8, StopBits: 1})
			check(t, err)
			defer l.Close()

			check(t, far.Close())
			if _, err := l.Accept(); err == nil || !strings.Contains(err.Error(), advice) {
				t.Fatalf("the loss is reported as %v, without %q", err, advice)
			}
			far = firstPty(t, ptys)
			if l.open() == nil {
				t.Fatal("the listener took someone else's terminal")
			}
			if links == 0 {
				return
			}

			check(t, errors.Join(os.Remove(paths[1]), os.Symlink(paths[0], paths[1])))
			check(t, l.open())
			_, err = far.WriteString("k")
			check(t, err)
			client, err := l.Accept()
			check(t, err)
			check(t, client.Close())
		})
	}
}
