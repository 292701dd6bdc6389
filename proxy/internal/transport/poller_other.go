//go:build !linux

package transport

// An IdlePoller watches no sockets on this system, so idle ones keep their goroutines.
type IdlePoller struct{}

// Register always returns zero.
func (*IdlePoller) Register(Conn, func()) Registration { return 0 }

// Cancel does nothing.
func (*IdlePoller) Cancel(Registration) {}

// Close does nothing.
func (*IdlePoller) Close() {}
