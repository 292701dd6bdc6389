package socket

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// These never block, so the scheduler need not hear of them. Telling it wakes its
// monitor thread, which for a keystroke costs more than the call.

func read(fd uintptr, p []byte) (int, error) { return transfer(unix.SYS_READ, fd, p) }

func write(fd uintptr, p []byte) (int, error) { return transfer(unix.SYS_WRITE, fd, p) }

func transfer(call, fd uintptr, p []byte) (int, error) {
	n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
