package transport

import (
	"sync"

	"github.com/naoproxy/naoproxy/proxy/internal/sched"
)

// A larger one gains little, and a stalled direction holds two of them.
const readSize = 256 << 10

// ScratchSize is the most that one step of a session can write.
const ScratchSize = readSize

type memory struct{ in, scratch [readSize]byte }

const smallReadSize = 4 << 10

type smallMemory struct {
	in     [smallReadSize]byte
	framed [2 * smallReadSize]byte
}

var (
	pool       = sync.Pool{New: func() any { return new(memory) }}
	smallPool  = sync.Pool{New: func() any { return new(smallMemory) }}
	framedPool = sync.Pool{New: func() any { return new([2 * readSize]byte) }}
)

// A Buffer is the memory of one goroutine that relays. It is taken from a pool only once
// there is data, and given back before each wait. The zero value is ready.
type Buffer struct {
	Burst  sched.Burst
	Small  bool // the next read is expected to be short, as may be those of a thousand others at the same moment
	small  *smallMemory
	memory *memory
	framed *[2 * readSize]byte // for data that an adapter has made into Telnet
}

// Scratch returns room for what the data becomes, valid until the next Read or Release.
func (b *Buffer) Scratch() []byte { return b.acquire().scratch[:] }

// Release gives the memory back, before a wait.
func (b *Buffer) Release() {
	b.Burst.End()
	if b.memory != nil {
		pool.Put(b.memory)
		b.memory = nil
	}
	if b.small != nil {
		smallPool.Put(b.small)
		b.small = nil
	}
	if b.framed != nil {
		framedPool.Put(b.framed)
		b.framed = nil
	}
}

// Input returns room for what a read gives: at least 64 KiB, unless the buffer is small.
func (b *Buffer) Input() []byte {
	if b.Small {
		return b.acquireSmall().in[:]
	}
	return b.acquire().in[:b.Burst.ReadSize(readSize)]
}

func (b *Buffer) acquireSmall() *smallMemory {
	if b.small == nil {
		b.small, _ = smallPool.Get().(*smallMemory)
	}
	return b.small
}

func (b *Buffer) framing() []byte {
	if b.Small {
		return b.acquireSmall().framed[:0]
	}
	if b.framed == nil {
		b.framed, _ = framedPool.Get().(*[2 * readSize]byte)
	}
	return b.framed[:0]
}

func (b *Buffer) acquire() *memory {
	if b.memory == nil {
		b.memory, _ = pool.Get().(*memory)
	}
	return b.memory
}
