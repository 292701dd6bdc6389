package transport

import (
	"sync"

	"github.com/naoproxy/naoproxy/proxy/internal/sched"
)

// A larger one gains little, and a stalled direction holds two of them.
const readSize = 256 << 10

type memory struct{ in, scratch [readSize]byte }

var (
	pool       = sync.Pool{New: func() any { return new(memory) }}
	framedPool = sync.Pool{New: func() any { return new([2 * readSize]byte) }}
)

// A Buffer is the memory of one goroutine that relays. It is taken from a pool only once
// there is data, and given back before each wait. The zero value is ready.
type Buffer struct {
	Burst  sched.Burst
	memory *memory
	framed *[2 * readSize]byte // for data that an adapter has made into Telnet
}

// Scratch returns room for what the data becomes, valid until the next Read or Release.
func (b *Buffer) Scratch() []byte { return b.take().scratch[:] }

// Release gives the memory back, before a wait.
func (b *Buffer) Release() {
	b.Burst.End()
	if b.memory != nil {
		pool.Put(b.memory)
		b.memory = nil
	}
	if b.framed != nil {
		framedPool.Put(b.framed)
		b.framed = nil
	}
}

// Input returns room for what a read gives, at least 64 KiB.
func (b *Buffer) Input() []byte { return b.take().in[:b.Burst.ReadSize(readSize)] }

func (b *Buffer) framing() []byte {
	if b.framed == nil {
		b.framed, _ = framedPool.Get().(*[2 * readSize]byte)
	}
	return b.framed[:0]
}

func (b *Buffer) take() *memory {
	if b.memory == nil {
		b.memory, _ = pool.Get().(*memory)
	}
	return b.memory
}
