//go:build !linux

package transport

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"
)

var errNeedsLinux = errors.New("original-destination needs Linux")

// delivery knows only what was written on this system, where keepalive alone finds a vanished peer.
func (descriptor) delivery(written uint64) Delivery { return Delivery{Progress: written} }

// OriginalDestination needs netfilter.
func OriginalDestination(net.Conn) (netip.AddrPort, error) { return netip.AddrPort{}, errNeedsLinux }

// ReservePort is only needed with OriginalDestination.
func ReservePort(uintptr, bool) (uint16, error) { return 0, errNeedsLinux }

// MakeTransparent needs Linux.
func MakeTransparent(syscall.RawConn, bool) error { return errNeedsLinux }

// DialFrom needs Linux.
func DialFrom(context.Context, netip.Addr, string) (net.Conn, error) { return nil, errNeedsLinux }

// Peek is only needed with MakeTransparent.
func Peek(net.Conn, time.Time) []byte { return nil }
