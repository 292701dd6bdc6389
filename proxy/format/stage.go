package format

import (
	"sync"
	"unicode/utf8"
)

// A stage is bytes in, bytes out. What it gives must not depend on how its input is cut.
type stage interface {
	// transform appends to dst what a start of src gives, and returns how much it used. It may stop
	// anywhere, and should soon after stageChunk bytes of output. It uses nothing only when src is just
	// the start of a character; with atEnd, the rest will never come, and it must use something.
	transform(dst, src []byte, atEnd bool) (out []byte, nSrc int)
	// reset forgets all that came before.
	reset()
}

// stageChunk is the most input that a stage gets at once.
const stageChunk = 16 << 10

// A link has a buffer only while there is output in it, so that an idle session keeps none.
var linkBuffers = sync.Pool{New: func() any { return new(make([]byte, 0, 4*stageChunk)) }}

// A link is a stage with what lies around it: the unfinished character before, and the output after.
type link struct {
	stage  stage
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

func (l *link) take(n int) {
	if l.taken += n; l.buffer != nil && l.taken == len(*l.buffer) {
		*l.buffer = (*l.buffer)[:0]
		linkBuffers.Put(l.buffer)
		l.buffer, l.taken = nil, 0
	}
}

// open returns the buffer to append to. A call of take must follow.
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
	*out, used = l.stage.transform(*out, src[:min(len(src), stageChunk)], false)
	l.take(0)
	if used == 0 {
		l.carry = append(l.carry, src...)
		return len(src)
	}
	return used
}

func (l *link) feedCarry(atEnd bool) {
	out := l.open()
	for used := 1; used > 0 && len(l.carry) > 0; {
		*out, used = l.stage.transform(*out, l.carry, atEnd)
		l.carry = l.carry[:copy(l.carry, l.carry[used:])]
	}
	l.take(0)
}

func (l *link) reset() {
	l.take(len(l.output()))
	l.carry = l.carry[:0]
	l.stage.reset()
}

// nextChar returns the UTF-8 character that src starts with. An invalid byte has a size of 1, and an
// unfinished character has none.
func nextChar(src []byte, atEnd bool) (r rune, size int) {
	if !atEnd && !utf8.FullRune(src) {
		return 0, 0
	}
	return utf8.DecodeRune(src)
}
