//go:build !linux

package transport

import (
	"errors"
	"net"
	"net/netip"
)

var errNeedsLinux = errors.New("original-destination needs Linux")

// delivery knows only what was written on this system, where keepalive alone finds a vanished peer.
func (descriptor) delivery(written uint64) Delivery { return Delivery{Progress: written} }

// OriginalDestination needs netfilter.
func OriginalDestination(net.Conn) (netip.AddrPort, error) { return netip.AddrPort{}, errNeedsLinux }

// ReservePort is only needed with OriginalDestination.
func ReservePort(uintptr, bool) (uint16, error) { return 0, errNeedsLinux }
