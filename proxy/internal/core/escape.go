package core

import (
	"cmp"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// An escapeReader finds a client's escape key, and the key after it, which is a command for the console.
// Either may come as one byte, or as the sequence that xterm and kitty send while an editor asks for that.
type escapeReader struct {
	escape       byte
	stripsParity bool
	afterEscape  bool
	midLine      bool   // this read has had other keys since its last line end
	begun        []byte // the start of a sequence, which waits for its rest
}

// An escapeSink gets a client's input in order, without the escapes.
type escapeSink interface {
	// inFile reports whether the next byte may be part of a file, in which no escape is looked for.
	inFile() bool
	typed(data []byte)
	// command is called with the key that follows an escape. Last is the last input byte that the command consumed.
	command(key, last byte)
}

// awaitsPause reports whether flush should be called when the client is silent for a moment. R may be nil.
func (r *escapeReader) awaitsPause() bool { return r != nil && len(r.begun) > 0 }

// flush gives up waiting for the rest of a sequence. R may be nil.
func (r *escapeReader) flush(to escapeSink) {
	if r.awaitsPause() {
		begun := r.begun
		r.begun = nil
		r.readKey(begun, len(begun), to)
	}
}

// read consumes data up to the end of the first command, and returns how many bytes that was.
func (r *escapeReader) read(data []byte, to escapeSink) (used int) {
	r.midLine = false
	// A command can consist only of bytes held from an earlier call. Some of data is consumed even then, so that the
	// caller makes progress.
	for hadCommand := false; used < len(data) && (!hadCommand || used == 0); {
		rest, waited := data[used:], len(r.begun)
		if waited > 0 {
			rest = append(r.begun, rest[:min(len(rest), ecma48.MaxKeySize)]...)
			r.begun = nil
		}
		size := r.pieceSize(rest)
		if size == 0 {
			r.begun = append(r.begun, rest...)
			return len(data)
		}
		size, isCommand := r.readKey(rest, size, to)
		hadCommand = hadCommand || isCommand
		used += size - waited
	}
	return used
}

// pieceSize returns the size of the next piece: the escape, the key after it, or all data before the next escape. It
// returns zero for an incomplete sequence.
func (r *escapeReader) pieceSize(data []byte) (size int) {
	for size < len(data) {
		keySize := ecma48.NextInput(data[size:], true).Size
		if keySize == 0 || r.afterEscape || r.keyOf(data[size:size+keySize]) == r.escape {
			return cmp.Or(size, keySize)
		}
		size += keySize
	}
	return size
}

// keyOf returns the byte that stands for the first key in data.
func (r *escapeReader) keyOf(data []byte) byte {
	return r.withoutParity(ecma48.NextInput(data, true).Key)
}

// readKey acts on the first size bytes of data. With a command it may use one byte more.
func (r *escapeReader) readKey(data []byte, size int, to escapeSink) (used int, isCommand bool) {
	key := r.keyOf(data[:size])
	switch {
	case r.afterEscape && ecma48.ReportSize(data[:size], true) == size:
		to.typed(data[:size]) // the mouse has moved, or the escape key has been let go
	case r.afterEscape && key != r.escape:
		r.afterEscape = false
		if r.isLineModeEnd(key, data[size:]) {
			size++
		}
		to.command(key, data[size-1])
		return size, true
	case key == r.escape && !r.afterEscape && !to.inFile():
		r.afterEscape = true
	default:
		r.afterEscape = false
		r.midLine = data[size-1] != ascii.CR && !ascii.CompletesCR(data[size-1])
		to.typed(data[:size])
	}
	return size, false
}

// isLineModeEnd finds the line end that a client in line mode sends after a command on a line of its own.
func (r *escapeReader) isLineModeEnd(key byte, rest []byte) bool {
	if r.midLine || len(rest) == 0 || key == ascii.CR {
		return false
	}
	next := r.withoutParity(rest[0])
	return next == ascii.CR || next == ascii.LF
}

func (r *escapeReader) withoutParity(b byte) byte {
	if r.stripsParity {
		return b & ascii.DEL
	}
	return b
}
