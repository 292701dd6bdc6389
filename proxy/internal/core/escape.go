package core

import "github.com/naoproxy/naoproxy/internal/ascii"

// An escapeReader finds a client's escape key, and the key after it, which is a command for the console.
type escapeReader struct {
	escape       byte // zero is none
	stripsParity bool
	afterEscape  bool
}

// An escapeSink gets a client's input in order, without the escapes.
type escapeSink interface {
	// inFile reports whether the next byte may be part of a file, in which no escape is looked for.
	inFile() bool
	typed(data []byte)
	// command takes the key after an escape. Last is the last byte that was dropped with it.
	command(key, last byte)
}

// read takes the data of one event.
func (r *escapeReader) read(data []byte, to escapeSink) {
	for startsLine := true; len(data) > 0; {
		size := 1
		switch isEscape := r.keyOf(data[0]) == r.escape; {
		case r.afterEscape && !isEscape:
			r.afterEscape = false
			size = r.commandSize(data, startsLine)
			to.command(r.keyOf(data[0]), data[size-1])
		case isEscape && !r.afterEscape && !to.inFile():
			r.afterEscape = true
		default:
			for !r.afterEscape && size < len(data) && r.keyOf(data[size]) != r.escape {
				size++
			}
			r.afterEscape = false
			to.typed(data[:size])
			startsLine = data[size-1] == ascii.CR || ascii.CompletesCR(data[size-1])
		}
		data = data[size:]
	}
}

// commandSize counts the line end that a client in line mode sends after a command on a line of its own.
func (r *escapeReader) commandSize(data []byte, startsLine bool) int {
	if !startsLine || len(data) == 1 || r.keyOf(data[0]) == ascii.CR {
		return 1
	}
	if next := r.keyOf(data[1]); next == ascii.CR || next == ascii.LF {
		return 2
	}
	return 1
}

func (r *escapeReader) keyOf(b byte) byte {
	if r.stripsParity {
		return b & ascii.DEL
	}
	return b
}
