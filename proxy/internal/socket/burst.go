package socket

import (
	"runtime"
	"sync/atomic"
)

const bulkSize = 16 << 10

var bursts atomic.Int32

// A Burst is one goroutine's run of bulk reads and writes with no wait in it. Go looks
// for ready sockets only from a thread with nothing to run, so left alone, a burst
// would keep other sessions' keystrokes waiting for many milliseconds.
type Burst struct {
	active  bool
	yielder yielder
}

func (b *Burst) moved(bytes int) {
	if bytes < bulkSize {
		return
	}
	if !b.active {
		b.active = true
		bursts.Add(1)
		// This thread may be the one that was watching the sockets. Starting a goroutine wakes another.
		go func() {}()
	}
	if int(bursts.Load()) >= runtime.GOMAXPROCS(0) {
		b.yielder.yield()
	}
}

// End says that the goroutine is about to wait, or to return.
func (b *Burst) End() {
	if b.active {
		b.active = false
		bursts.Add(-1)
	}
}
