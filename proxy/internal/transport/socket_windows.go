package transport

import "golang.org/x/sys/windows"

// Windows has no readiness to wait for, so every connection is a stream.
const hasDirectIO = false

func readUrgentInline(fd uintptr) {
	const soOOBInline = 0x100
	_ = windows.SetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, soOOBInline, 1)
}

func (*socket) tryRead(uintptr) bool  { return true }
func (*socket) tryWrite(uintptr) bool { return true }
