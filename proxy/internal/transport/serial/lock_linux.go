//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// minicom, ser2net and C-Kermit use only UUCP lock files.
const lockFolder = "/var/lock"

// lockFiles returns the device's lock, and that of the link to it, which not every program follows.
func lockFiles(path string) (files []string) {
	device, _ := filepath.EvalSymlinks(path)
	for _, name := range slices.Compact([]string{device, filepath.Clean(path)}) {
		if name, ok := strings.CutPrefix(name, "/dev/"); ok {
			files = append(files, filepath.Join(lockFolder, "LCK.."+strings.ReplaceAll(name, "/", "_")))
		}
	}
	return files
}

// checkLock returns ErrBusy if another live process holds the lock file. Within this process, flock decides. A lock
// file that is older than a pty belongs to an earlier pty with the same number.
func checkLock(file string, made time.Time) error {
	// Anyone may have put anything in that folder.
	lock, err := os.OpenFile(file, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil //nolint:nilerr // a lock that cannot be read names no holder
	}
	defer lock.Close()
	info, err := lock.Stat()
	if err != nil || !info.Mode().IsRegular() || info.ModTime().Before(made) {
		return nil //nolint:nilerr // likewise
	}
	text, _ := io.ReadAll(io.LimitReader(lock, 128))
	switch pid := holder(text); {
	case len(text) == 0 && time.Since(info.ModTime()) < time.Second: // it is being written
		return fmt.Errorf("%w (%s)", ErrBusy, file)
	case pid > 0 && pid != os.Getpid() && !errors.Is(unix.Kill(pid, 0), unix.ESRCH):
		return fmt.Errorf("%w (process %d, says %s)", ErrBusy, pid, file)
	}
	return nil
}

// holder parses a lock file's process id, in decimal or as the four binary bytes that old programs write.
func holder(text []byte) int {
	first, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	pid, err := strconv.Atoi(first)
	if err != nil && len(text) == 4 {
		return int(binary.NativeEndian.Uint32(text))
	}
	return pid
}

// writeLock replaces a stale lock file. If the folder is not writable, the line is used without one.
func writeLock(file string, made time.Time) (written bool, err error) {
	for range 2 {
		lock, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err == nil {
			// One that others cannot read, they take for stale.
			_, err = fmt.Fprintf(lock, "%10d\n", os.Getpid())
			_ = errors.Join(err, lock.Chmod(0o644), lock.Close())
			return true, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			break
		}
		if err := checkLock(file, made); err != nil {
			return false, err
		}
		_ = os.Remove(file)
	}
	return false, nil
}
