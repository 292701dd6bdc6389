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

// Each remedy has a switch, so that the benchmark can build without it and show what it is worth.
const (
	// A thread that starts a burst may be the one that was watching the sockets. Starting a
	// goroutine wakes another thread, which then takes over the watch.
	wakeWatcher = true
	// While someone types, a burst reads in small pieces and offers its processor after each,
	// so that the kernel can run the threads that carry the key.
	yieldToTypists = true
	// When bursts fill every thread, none is left to watch the sockets, so each takes a look between reads.
	pollWhenFull = true
	// Reads and writes never block, so Go need not hear of them. Telling it wakes its monitor
	// thread, which for a key costs more than the call.
	rawSyscalls = true
)

const (
	bulkSize = 16 << 10
	keySize  = 8
	// Someone counts as typing for this long after a key.
	typingTime = 2 * time.Second
	// A yield may give the processor to a busy neighbour for a whole time slice. So that the
	// stream keeps most of its speed, it then runs so many times as long before the next.
	runPerYield    = 8
	typingReadSize = 128 << 10
)

var (
	started     = time.Now()
	typingUntil atomic.Int64 // since started
	bursts      atomic.Int32
)

// Received says that so many bytes have come from a client. Only that can be typing: output never is, however it is paced.
func Received(bytes int) {
	if bytes > 0 && bytes <= keySize {
		typingUntil.Store(int64(time.Since(started) + typingTime))
	}
}

// Typing reports whether anyone has pressed a key lately.
func Typing() bool { return int64(time.Since(started)) < typingUntil.Load() }

// A Burst follows one goroutine's runs of bulk work with no wait in them.
type Burst struct {
	poll      socketPoll
	nextYield time.Duration // since started
	yielding  bool
	active    bool
}

// Moved says that a read or a write has moved so many bytes.
func (b *Burst) Moved(bytes int) {
	if bytes >= bulkSize {
		b.Worked()
	}
}

// Worked says that the goroutine has done a bulk of work, and gives others their turn.
func (b *Burst) Worked() {
	if !b.active {
		b.active = true
		bursts.Add(1)
		if wakeWatcher {
			go func() {}()
		}
	}
	b.yielding = yieldToTypists && Typing()
	if before := time.Since(started); b.yielding && before >= b.nextYield {
		yieldProcessor()
		after := time.Since(started)
		b.nextYield = after + runPerYield*(after-before)
	}
	if pollWhenFull && int(bursts.Load()) >= runtime.GOMAXPROCS(0) {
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
