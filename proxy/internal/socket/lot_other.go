//go:build !linux

package socket

// A Lot watches no sockets on this system, so idle ones keep their goroutines.
type Lot struct{}

// Park always returns zero.
func (*Lot) Park(*Socket, func()) Ticket { return 0 }

// Leave does nothing.
func (*Lot) Leave(Ticket) {}

// Close does nothing.
func (*Lot) Close() {}
