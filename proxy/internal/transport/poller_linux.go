package transport

import (
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// An IdlePoller watches idle sockets, so that they need no goroutine of their own.
// The zero value is ready, and opens its descriptor on first use.
type IdlePoller struct {
	mu      sync.Mutex
	file    *os.File
	fd      int
	last    Registration
	waiters map[Registration]func()
}

// Register arranges for ready to be called once conn can be read, and returns zero if it cannot.
// One goroutine makes the calls for every session, so ready must never wait, not even for a lock.
// Closing the connection calls nothing.
func (p *IdlePoller) Register(conn Conn, ready func()) Registration {
	s, ok := conn.(*socket)
	if !ok {
		return 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.file == nil && p.open() != nil {
		return 0
	}
	for p.last++; p.last == 0 || p.waiters[p.last] != nil; {
		p.last++
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT, Fd: int32(p.last)}
	var err error
	controlErr := s.raw.Control(func(fd uintptr) {
		if err = unix.EpollCtl(p.fd, unix.EPOLL_CTL_MOD, int(fd), &event); errors.Is(err, unix.ENOENT) {
			err = unix.EpollCtl(p.fd, unix.EPOLL_CTL_ADD, int(fd), &event)
		}
	})
	if err != nil || controlErr != nil {
		return 0
	}
	p.waiters[p.last] = ready
	return p.last
}

// Cancel ends a registration. A call to its function may already be on its way.
func (p *IdlePoller) Cancel(registration Registration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.waiters, registration)
}

// Close frees the descriptor, once nothing is registered.
func (p *IdlePoller) Close() {
	p.mu.Lock()
	file := p.file
	p.file = nil
	p.mu.Unlock()
	if file != nil {
		_ = file.Close() // it waits for the watcher, so the lock must be free
	}
}

func (p *IdlePoller) open() error {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	_ = unix.SetNonblock(fd, true) // so that Go's own poller watches it; SetDeadline tells if it does
	file := os.NewFile(uintptr(fd), "idle sockets")
	raw, err := file.SyscallConn()
	if err = errors.Join(err, file.SetDeadline(time.Time{})); err != nil {
		return errors.Join(err, file.Close())
	}
	p.file = file
	p.fd = fd
	p.waiters = map[Registration]func(){}
	go func() { _ = raw.Read(p.callReady) }() // it returns at Close
	return nil
}

// callReady must empty the set, since Go calls it again only when something more becomes ready.
func (p *IdlePoller) callReady(fd uintptr) (done bool) {
	var events [64]unix.EpollEvent
	for {
		n, err := unix.EpollWait(int(fd), events[:], 0)
		for _, event := range events[:max(0, n)] {
			p.mu.Lock()
			ready := p.waiters[Registration(event.Fd)]
			p.mu.Unlock()
			if ready != nil {
				ready()
			}
		}
		if n < len(events) && !errors.Is(err, unix.EINTR) {
			return false
		}
	}
}
