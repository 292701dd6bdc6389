package engine

import (
	"iter"
	"sync"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A link has a buffer only while there is output in it, so that an idle session keeps none.
var linkBuffers = sync.Pool{New: func() any { return new(make([]byte, 0, 4*scan.Chunk)) }}

// A link is a stage with its buffers: an incomplete input character, and output that the next stage has not consumed.
type link struct {
	stage  stage.Stage
	carry  []byte
	buffer *[]byte
	taken  int // of the buffer
	// An unfinished character is given up when a line is released, since it may be no character at all.
	mayBeInvalid bool
}

func (l *link) output() []byte {
	if l.buffer == nil {
		return nil
	}
	return (*l.buffer)[l.taken:]
}

func (l *link) consume(n int) {
	l.taken += n
	if l.buffer != nil && l.taken == len(*l.buffer) {
		*l.buffer = (*l.buffer)[:0]
		linkBuffers.Put(l.buffer)
		l.buffer = nil
		l.taken = 0
	}
}

// open returns the buffer to append to. A call of consume must follow.
func (l *link) open() *[]byte {
	if l.buffer == nil {
		l.buffer = linkBuffers.Get().(*[]byte)
	}
	return l.buffer
}

// feed uses some of src, which is not empty.
func (l *link) feed(src []byte) (used int) {
	if len(l.carry) > 0 {
		l.carry = append(l.carry, src[0])
		l.feedCarry(false)
		return 1
	}
	out := l.open()
	*out, used = l.stage.Transform(*out, src[:min(len(src), scan.Chunk)], false)
	l.consume(0)
	if used == 0 {
		l.carry = append(l.carry, src...)
		return len(src)
	}
	return used
}

func (l *link) feedCarry(atEnd bool) {
	out := l.open()
	for used := 0; ; {
		*out, used = l.stage.Transform(*out, l.carry, atEnd)
		l.carry = l.carry[:copy(l.carry, l.carry[used:])]
		if used == 0 || len(l.carry) == 0 {
			break
		}
	}
	l.consume(0)
}

func (l *link) reset() {
	l.consume(len(l.output()))
	l.carry = l.carry[:0]
	l.stage.Reset()
}

// stagesThat yields the stages that have an interface.
func stagesThat[T any](links []link) iter.Seq[T] {
	return func(yield func(T) bool) {
		for i := range links {
			if s, ok := links[i].stage.(T); ok && !yield(s) {
				return
			}
		}
	}
}
