//go:build !linux

package socket

import (
	"errors"
	"net/netip"
)

var errNeedsLinux = errors.New("original-destination needs Linux")

// Health is unknown on this system, where keepalive alone finds a vanished peer.
func (*Socket) Health() Health { return Health{} }

// OriginalDestination needs netfilter.
func (*Socket) OriginalDestination() (netip.AddrPort, error) { return netip.AddrPort{}, errNeedsLinux }

// ReservePort is only needed with OriginalDestination.
func ReservePort(uintptr, bool) (uint16, error) { return 0, errNeedsLinux }
