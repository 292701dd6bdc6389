package socket

import "golang.org/x/sys/windows"

// Windows has no readiness to wait for, so reads block with a buffer of their own.
const hasDirectIO = false

func readUrgentInline(fd uintptr) {
	const soOOBInline = 0x100
	_ = windows.SetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, soOOBInline, 1)
}

func (*Reader) tryRead(uintptr) bool  { return true }
func (*Writer) tryWrite(uintptr) bool { return true }

// UrgentAhead is always false: a Synch is seen when its Data Mark is read.
func (*Socket) UrgentAhead() bool { return false }
