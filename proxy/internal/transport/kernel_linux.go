package transport

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// delivery asks the kernel. Written is how many bytes it has been given.
func (d descriptor) delivery(written uint64) Delivery {
	delivery := Delivery{Progress: written}
	if d.raw == nil {
		return delivery
	}
	_ = d.raw.Control(func(fd uintptr) { // a closed socket has nothing on its way
		// Unlike SO_ERROR, poll leaves the error for the next read to report.
		failure := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}
		_, _ = unix.Poll(failure, 0)
		delivery.Reset = failure[0].Revents&unix.POLLERR != 0
		delivery.Closed = failure[0].Revents&unix.POLLRDHUP != 0
		if !d.tcp {
			queued, _ := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
			delivery.Progress = written - uint64(queued)
			delivery.Undelivered = queued > 0
			return
		}
		info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
		if err != nil {
			return
		}
		delivery.Over = info.State == unix.BPF_TCP_CLOSE
		delivery.Progress += info.Bytes_acked
		delivery.Undelivered = info.State != unix.BPF_TCP_CLOSE && (info.Unacked > 0 || info.Notsent_bytes > 0)
		if max(info.Retransmits, info.Probes) >= keepaliveProbes {
			delivery.Unanswered = time.Duration(info.Last_ack_recv) * time.Millisecond
		}
	})
	return delivery
}

// OriginalDestination returns where the peer was connecting to before netfilter redirected it.
func OriginalDestination(conn net.Conn) (target netip.AddrPort, err error) {
	d := descriptorOf(underlying(conn))
	local, ok := conn.LocalAddr().(*net.TCPAddr)
	if !ok || !d.tcp {
		return target, errors.New("not a TCP connection")
	}
	// Package unix has no call for this option, so these borrow two that return large enough structures.
	controlErr := d.raw.Control(func(fd uintptr) {
		if local.IP.To4() != nil {
			var v4 *unix.IPv6Mreq
			v4, err = unix.GetsockoptIPv6Mreq(int(fd), unix.SOL_IP, unix.SO_ORIGINAL_DST)
			if err == nil {
				sockaddr := v4.Multiaddr
				target = netip.AddrPortFrom(netip.AddrFrom4([4]byte(sockaddr[4:8])),
					binary.BigEndian.Uint16(sockaddr[2:]))
			}
			return
		}
		var v6 *unix.IPv6MTUInfo
		v6, err = unix.GetsockoptIPv6MTUInfo(int(fd), unix.SOL_IPV6, unix.SO_ORIGINAL_DST)
		if err == nil {
			port := binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, v6.Addr.Port))
			target = netip.AddrPortFrom(netip.AddrFrom16(v6.Addr.Addr), port)
		}
	})
	return target, errors.Join(controlErr, err)
}

// ReservePort binds a socket that is about to connect, and returns the port that it will come from.
func ReservePort(fd uintptr, v4 bool) (uint16, error) {
	var anywhere unix.Sockaddr = &unix.SockaddrInet6{}
	if v4 {
		anywhere = &unix.SockaddrInet4{}
	}
	if err := unix.Bind(int(fd), anywhere); err != nil {
		return 0, err
	}
	bound, err := unix.Getsockname(int(fd))
	switch bound := bound.(type) {
	case *unix.SockaddrInet4:
		return uint16(bound.Port), nil
	case *unix.SockaddrInet6:
		return uint16(bound.Port), nil
	}
	return 0, err
}
