// Package listeners has what a reload needs to know about listening sockets: whether a socket's file is still there,
// and whether an old socket is in the way of a new address.
package listeners

import (
	"net"
	"os"
	"slices"
	"strconv"
	"sync"

	"github.com/naoproxy/naoproxy/policy"
)

// A fileListener removes its socket's file when it closes, unless another file has taken that path.
type fileListener struct {
	*net.UnixListener
	file   os.FileInfo
	remove sync.Once
}

// Track returns the listeners of an address, with the file of a unix socket followed for [FileIsGone].
func Track(address policy.Address, opened []net.Listener) []net.Listener {
	tracked := slices.Clone(opened)
	for i, listener := range opened {
		socket, isUnix := listener.(*net.UnixListener)
		if !isUnix || address.Network != policy.Unix {
			continue
		}
		// An abstract socket has no file.
		if file, err := os.Lstat(socket.Addr().String()); err == nil {
			socket.SetUnlinkOnClose(false)
			tracked[i] = &fileListener{UnixListener: socket, file: file}
		}
	}
	return tracked
}

func (l *fileListener) ownsPath() bool {
	now, err := os.Lstat(l.Addr().String())
	return err == nil && os.SameFile(now, l.file)
}

func (l *fileListener) Close() error {
	l.remove.Do(func() {
		if l.ownsPath() {
			_ = os.Remove(l.Addr().String()) // the next start removes a stale socket
		}
	})
	return l.UnixListener.Close()
}

// FileIsGone reports whether the file of a tracked socket has been deleted or replaced, so that nobody can connect.
func FileIsGone(tracked []net.Listener) bool {
	return slices.ContainsFunc(tracked, func(listener net.Listener) bool {
		socket, hasFile := listener.(*fileListener)
		return hasFile && !socket.ownsPath()
	})
}

// InTheWay reports whether the listeners of an old address hold the TCP port of a new one. It also returns
// the address, with its real port, at which to reopen them if the move fails.
func InTheWay(old policy.Address, opened []net.Listener, wanted policy.Address) (bound policy.Address, blocks bool) {
	if old.Network != policy.TCP || wanted.Network != policy.TCP || len(opened) == 0 {
		return old, false
	}
	at, isTCP := opened[0].Addr().(*net.TCPAddr)
	if _, port, _ := net.SplitHostPort(wanted.Target); !isTCP || port != strconv.Itoa(at.Port) {
		return old, false
	}
	return policy.Address{Network: policy.TCP, Target: at.String()}, true
}

// Close closes them all.
func Close(opened []net.Listener) {
	for _, listener := range opened {
		_ = listener.Close() // nothing can be done about a failure
	}
}
