// Package sched holds all that the relay does to steer Go's scheduler and the kernel's.
//
// Go looks for ready sockets only from a thread that has nothing to run, and the kernel
// lets a busy thread finish its time slice. Left alone, one session at full speed keeps
// the keys of the others waiting for milliseconds.
package sched

import (
	"runtime"
	"sync/atomic"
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
	// After a key, this many reads and writes yield: some 300 MB of a stream.
	yieldsPerKey = 40_000
)

var bursts, keys atomic.Int32

// A Burst follows one goroutine's runs of bulk work with no wait in them.
type Burst struct {
	poll       socketPoll
	keysSeen   int32
	yieldsLeft uint16
	streamed   bool // it has moved bulk before, so its small writes are no keys
	active     bool
}

// Moved says that a read or a write has moved so many bytes.
func (b *Burst) Moved(bytes int) {
	if bytes >= bulkSize {
		b.Worked()
	} else if bytes <= keySize && !b.streamed {
		keys.Add(1)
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
	typed := keys.Load()
	if yieldToTypists && b.streamed && typed != b.keysSeen {
		b.yieldsLeft = yieldsPerKey
	}
	b.streamed, b.keysSeen = true, typed
	if b.yieldsLeft > 0 {
		b.yieldsLeft--
		yieldProcessor()
	}
	if pollWhenFull && int(bursts.Load()) >= runtime.GOMAXPROCS(0) {
		b.poll.run()
	}
}

// ReadSize returns how much the next read should take, of the room that there is.
func (b *Burst) ReadSize(room int) int {
	if b.yieldsLeft > 0 {
		return min(room, bulkSize)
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
