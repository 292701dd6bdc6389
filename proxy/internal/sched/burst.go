// Package sched holds all that the relay does to steer Go's scheduler and the kernel's.
//
// Go looks for ready sockets only from a thread that has nothing to run, and the kernel
// lets a busy thread finish its time slice. Left alone, one session at full speed keeps
// the keys of the others waiting for milliseconds.
package sched

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Each workaround has a switch, so that the benchmark can build without it and show what it is worth.
const (
	// A thread that starts a burst may be the one that was watching the sockets. Starting a
	// goroutine wakes another thread, which then takes over the watch.
	wakeWatcher = true
	// While someone types, a burst reads in smaller pieces and offers its processor between them,
	// so that the kernel can run the threads that carry the key.
	yieldToTypists = true
	// When bursts fill every thread, none is left to watch the sockets, so each takes a look between reads.
	pollWhenFull = true
	// Reads and writes never block, so they bypass Go's syscall bookkeeping. That would wake the runtime's monitor
	// thread, which for a single key costs more than the call itself.
	rawSyscalls = true
)

const (
	bulkSize = 16 << 10
	keySize  = 8
	// Someone counts as typing for this long after a key.
	typingTime = 2 * time.Second
	// After this long with no bulk, more of it is a new stream.
	streamGap = 250 * time.Millisecond
	// A yield that only lets a key through returns within this time. A longer one gave a whole time slice to a busy
	// neighbour. To keep most of its speed, the stream then runs for a multiple of the excess before it yields again.
	freeYield   = 250 * time.Microsecond
	runPerYield = 8
	// Smaller reads cost the stream more than they gain the typist.
	typingReadSize = 80 << 10
)

var (
	started = time.Now()
	lastKey atomic.Int64 // a time since started
	bursts  atomic.Int32
)

// Received records bytes from a client. Only those can be typing; output never is, however it is paced.
func Received(bytes int) {
	if bytes > 0 && bytes <= keySize {
		lastKey.Store(int64(time.Since(started)))
	}
}

// LastKey returns when anyone last typed, as a time since the process started.
func LastKey() time.Duration { return time.Duration(lastKey.Load()) }

// A Burst follows one goroutine's runs of bulk work with no wait in them.
type Burst struct {
	poll                             *socketPoll   // nil until it is needed
	streamStart, lastWork, nextYield time.Duration // since started
	yielding, active                 bool
}

// Moved says that a read or a write has moved so many bytes.
func (b *Burst) Moved(bytes int) {
	if bytes >= bulkSize {
		b.Worked()
	}
}

// Worked records that the goroutine has done a batch of work, and lets other goroutines run.
func (b *Burst) Worked() {
	if !b.active {
		b.active = true
		bursts.Add(1)
		if wakeWatcher {
			go func() {}()
		}
	}
	now := time.Since(started)
	if b.lastWork == 0 || now-b.lastWork > streamGap {
		b.streamStart = now
	}
	// The key that asked for the stream does not slow it.
	key := LastKey()
	b.lastWork, b.yielding = now, yieldToTypists && key > b.streamStart && now-key < typingTime
	if b.yielding && now >= b.nextYield {
		yieldProcessor()
		lost := time.Since(started) - now
		b.nextYield = now + lost + runPerYield*max(0, lost-freeYield)
	}
	if pollWhenFull && int(bursts.Load()) >= runtime.GOMAXPROCS(0) {
		if b.poll == nil {
			b.poll = newSocketPoll()
		}
		b.poll.run()
	}
}

// ReadSize returns how much the next read should take, of the room that there is.
func (b *Burst) ReadSize(room int) int {
	if b.yielding {
		return min(room, typingReadSize)
	}
	return room
}

// End says that the goroutine is about to wait, or to return.
func (b *Burst) End() {
	if b.active {
		b.active = false
		bursts.Add(-1)
	}
}
