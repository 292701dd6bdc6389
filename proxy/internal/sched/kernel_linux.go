package sched

import (
	"encoding/binary"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Read reads a descriptor that never blocks.
func Read(fd uintptr, p []byte) (int, error) {
	if !rawSyscalls {
		return unix.Read(int(fd), p)
	}
	return transfer(unix.SYS_READ, fd, p)
}

// Write writes a descriptor that never blocks.
func Write(fd uintptr, p []byte) (int, error) {
	if !rawSyscalls {
		return unix.Write(int(fd), p)
	}
	return transfer(unix.SYS_WRITE, fd, p)
}

func transfer(call, fd uintptr, p []byte) (int, error) {
	n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// yieldProcessor lets a thread that waits behind this one run first.
func yieldProcessor() { unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// A socketPoll makes Go look for ready sockets, which runtime.Gosched does not. It signals an
// eventfd and then waits for it. Go can end that wait only by polling, and so finds all else that is ready.
type socketPoll struct {
	attempt   func(fd uintptr) bool // bound once, so that polling allocates nothing
	signalled bool
}

var eventFile = sync.OnceValue(func() syscall.RawConn {
	fd, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil
	}
	raw, _ := os.NewFile(uintptr(fd), "eventfd").SyscallConn()
	return raw
})

var oneEvent = binary.NativeEndian.AppendUint64(nil, 1)

func newSocketPoll() *socketPoll {
	p := &socketPoll{}
	p.attempt = p.signal
	return p
}

func (p *socketPoll) run() {
	if raw := eventFile(); raw != nil {
		p.signalled = false
		_ = raw.Read(p.attempt) // it is never closed
	}
}

func (p *socketPoll) signal(fd uintptr) (done bool) {
	if p.signalled {
		return true
	}
	_, err := Write(fd, oneEvent)
	p.signalled = true
	return err != nil
}
