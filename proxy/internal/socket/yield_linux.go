package socket

import (
	"encoding/binary"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// The turnstile is a descriptor that is always about to be ready. Waiting for it makes
// the scheduler look at every other socket too, which runtime.Gosched does not.
var turnstile = sync.OnceValue(func() syscall.RawConn {
	fd, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil
	}
	raw, _ := os.NewFile(uintptr(fd), "turnstile").SyscallConn()
	return raw
})

var oneEvent = binary.NativeEndian.AppendUint64(nil, 1)

// A yielder lets other sessions have their turn.
type yielder struct {
	attempt func(fd uintptr) bool // bound once, so that yielding allocates nothing
	rang    bool
}

func (y *yielder) yield() {
	if y.attempt == nil {
		y.attempt = y.ring
	}
	if raw := turnstile(); raw != nil {
		y.rang = false
		_ = raw.Read(y.attempt) // it is never closed
	}
}

func (y *yielder) ring(fd uintptr) (done bool) {
	if y.rang {
		return true
	}
	_, err := write(fd, oneEvent)
	y.rang = true
	return err != nil
}

// yieldProcessor lets a thread that waits behind this one run first.
func yieldProcessor() { unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }
