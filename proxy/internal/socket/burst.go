package socket

import (
	"runtime"
	"sync/atomic"
)

const (
	bulkSize = 16 << 10
	keySize  = 8
	// After a keystroke, this many reads and writes are kept short and give way: some 300 MB of a stream.
	politeTurns = 40_000
)

var bursts, keystrokes atomic.Int32

// A Burst is one goroutine's run of bulk reads and writes with no wait in it. Go looks for
// ready sockets only from a thread with nothing to run, and the kernel lets a busy thread
// finish its slice. Left alone, a burst would keep keystrokes waiting for milliseconds.
type Burst struct {
	yielder    yielder
	keysSeen   int32
	politeLeft uint16
	streamed   bool // it has moved bulk before, so its small writes are no keystrokes
	active     bool
}

func (b *Burst) moved(bytes int) {
	if bytes <= keySize && !b.streamed {
		keystrokes.Add(1)
	}
	if bytes < bulkSize {
		return
	}
	if !b.active {
		b.active = true
		bursts.Add(1)
		// This thread may be the one that was watching the sockets. Starting a goroutine wakes another.
		go func() {}()
	}
	keys := keystrokes.Load()
	if b.streamed && keys != b.keysSeen {
		b.politeLeft = politeTurns
	}
	if b.streamed, b.keysSeen = true, keys; b.politeLeft > 0 {
		b.politeLeft--
		yieldProcessor()
	}
	if int(bursts.Load()) >= runtime.GOMAXPROCS(0) {
		b.yielder.yield()
	}
}

func (b *Burst) readSize() int {
	if b.politeLeft > 0 {
		return bulkSize
	}
	return readSize
}

// End says that the goroutine is about to wait, or to return.
func (b *Burst) End() {
	if b.active {
		b.active = false
		bursts.Add(-1)
	}
}
