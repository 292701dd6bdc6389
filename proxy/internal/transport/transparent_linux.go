package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// MakeTransparent lets a socket use addresses that are not this machine's.
func MakeTransparent(raw syscall.RawConn, v4 bool) (err error) {
	level, option := unix.SOL_IPV6, unix.IPV6_TRANSPARENT
	if v4 {
		level, option = unix.SOL_IP, unix.IP_TRANSPARENT
	}
	controlErr := raw.Control(func(fd uintptr) {
		// The port is then chosen at the connect, where it only has to be unique for that pair of addresses.
		_ = unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_BIND_ADDRESS_NO_PORT, 1)
		err = unix.SetsockoptInt(int(fd), level, option, 1)
	})
	if errors.Is(err, unix.EPERM) {
		return errors.New("intercept needs the capability CAP_NET_RAW, to use the addresses of clients and hosts")
	}
	return errors.Join(controlErr, err)
}

// DialFrom connects to a host from an address that is not this machine's.
func DialFrom(ctx context.Context, source netip.Addr, address string) (net.Conn, error) {
	spare := -1
	dialer := net.Dialer{KeepAlive: -1, LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))}
	dialer.Control = func(_, _ string, raw syscall.RawConn) error {
		_ = raw.Control(func(fd uintptr) { spare, _ = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
		return MakeTransparent(raw, source.Is4())
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if spare < 0 {
		return conn, err
	}
	if !errors.Is(err, unix.ECONNRESET) {
		_ = unix.Close(spare) // the connection has a descriptor of its own
		return conn, err
	}
	// The host has accepted and reset at once, which package net takes for a failed dial. What it said in between is
	// still in the socket.
	file := os.NewFile(uintptr(spare), address)
	defer file.Close()
	if conn, err = net.FileConn(file); err != nil {
		return nil, err
	}
	return alreadyReset{conn}, nil
}

// An alreadyReset ends with the error that the dial has used up.
type alreadyReset struct{ net.Conn }

func (c alreadyReset) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if errors.Is(err, io.EOF) {
		err = unix.ECONNRESET
	}
	return n, err
}

// Peek waits until the deadline for a TCP connection's first bytes, and returns them without consuming them.
func Peek(conn net.Conn, deadline time.Time) (first []byte) {
	d := descriptorOf(conn)
	if d.raw == nil || conn.SetReadDeadline(deadline) != nil {
		return nil
	}
	defer conn.SetReadDeadline(time.Time{})       //nolint:errcheck // the next read reports a dead socket
	_ = d.raw.Read(func(fd uintptr) (done bool) { // after a timeout there is nothing to return
		// A failed read would use up the error of a reset, which the session has to find.
		if waiting, _ := unix.IoctlGetInt(int(fd), unix.SIOCINQ); waiting == 0 {
			return false
		}
		first = make([]byte, 16)
		n, _, _ := unix.Recvfrom(int(fd), first, unix.MSG_PEEK)
		first = first[:max(n, 0)]
		return true
	})
	return first
}
