package socket

import (
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A Lot watches idle sockets, so that they need no goroutine of their own.
// The zero value is ready, and opens its descriptor on first use.
type Lot struct {
	mu      sync.Mutex
	poller  *os.File
	fd      int
	last    Ticket
	waiters map[Ticket]func()
}

// Park arranges for ready to be called once s can be read. It returns zero if it cannot.
// Closing the socket calls nothing.
func (l *Lot) Park(s *Socket, ready func()) Ticket {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !s.direct || l.poller == nil && l.open() != nil {
		return 0
	}
	for l.last++; l.last == 0 || l.waiters[l.last] != nil; {
		l.last++
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT, Fd: int32(l.last)}
	var err error
	controlErr := s.raw.Control(func(fd uintptr) {
		if err = unix.EpollCtl(l.fd, unix.EPOLL_CTL_MOD, int(fd), &event); errors.Is(err, unix.ENOENT) {
			err = unix.EpollCtl(l.fd, unix.EPOLL_CTL_ADD, int(fd), &event)
		}
	})
	if err != nil || controlErr != nil {
		return 0
	}
	l.waiters[l.last] = ready
	return l.last
}

// Leave gives a ticket back. A call to its function may already be on its way.
func (l *Lot) Leave(ticket Ticket) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.waiters, ticket)
}

// Close frees the descriptor, once nothing is parked.
func (l *Lot) Close() {
	l.mu.Lock()
	poller := l.poller
	l.poller = nil
	l.mu.Unlock()
	if poller != nil {
		_ = poller.Close() // it waits for the watcher, so the lock must be free
	}
}

func (l *Lot) open() error {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	_ = unix.SetNonblock(fd, true) // so that Go's own poller watches it; SetDeadline tells if it does
	poller := os.NewFile(uintptr(fd), "idle sockets")
	raw, err := poller.SyscallConn()
	if err = errors.Join(err, poller.SetDeadline(time.Time{})); err != nil {
		return errors.Join(err, poller.Close())
	}
	l.poller, l.fd, l.waiters = poller, fd, map[Ticket]func(){}
	go func() { _ = raw.Read(l.callReady) }() // it returns at Close
	return nil
}

func (l *Lot) callReady(fd uintptr) (done bool) {
	var events [64]unix.EpollEvent
	for {
		n, err := unix.EpollWait(int(fd), events[:], 0)
		for _, event := range events[:max(0, n)] {
			l.mu.Lock()
			ready := l.waiters[Ticket(event.Fd)]
			l.mu.Unlock()
			if ready != nil {
				ready()
			}
		}
		if n < len(events) && !errors.Is(err, unix.EINTR) {
			return false
		}
	}
}
