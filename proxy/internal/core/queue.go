package core

import (
	"bytes"
	"slices"
	"unsafe"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

type pieceKind uint8

const (
	text        pieceKind = iota // data to format
	binaryText                   // the same, under BINARY
	opaque                       // data that formatting stands aside for
	fileData                     // the same, in a file transfer
	wireData                     // opaque data with its IACs still doubled, which goes out whole
	command                      // bytes to relay as they are
	openCommand                  // the same, but they end inside a command
	senderValue                  // the place at which the sender changed an option
	consoleHint                  // the place from which a shared console's hint holds
	streamEnd
)

func (k pieceKind) isText() bool { return k == text || k == binaryText }
func (k pieceKind) isData() bool { return k.isText() || k == opaque || k == fileData || k == wireData }

// A piece is decoded input that has not gone out yet.
type piece struct {
	kind     pieceKind
	urgent   bool // its last byte carries the urgent mark
	owned    bool // bytes is a copy, not the caller's
	released bool // the formatter has been asked for what it held before this
	option   codec.Option
	hint     nvt.Hint
	value    *codec.Value
	bytes    []byte
}

// mayHoldIAC relies on the decoder, which gives a byte 255 as an event of its own. Only owning joins events.
func (p *piece) mayHoldIAC() bool { return p.owned || p.bytes[0] == byte(codec.IAC) }

const pieceOverhead = int(unsafe.Sizeof(piece{}))

// A queue keeps the sender's order. Unless output is held, it has only the
// pieces of one event, and those point into the caller's buffer.
type queue struct {
	pieces []piece
	first  int
	size   int // bytes of memory, roughly
	swept  int // so many pieces from the front are known to hold no data
}

func (q *queue) push(p piece) {
	if q.first > 0 && q.first >= len(q.pieces)/2 {
		q.pieces = slices.Delete(q.pieces, 0, q.first)
		q.first = 0
	}
	q.pieces = append(q.pieces, p)
	q.size += pieceOverhead + len(p.bytes)
}

func (q *queue) bytes() int { return q.size - (len(q.pieces)-q.first)*pieceOverhead }

func (q *queue) front() *piece {
	if q.first == len(q.pieces) {
		return nil
	}
	return &q.pieces[q.first]
}

// consume removes n bytes from the front piece, and the piece once it is empty.
func (q *queue) consume(n int) {
	p := q.front()
	p.bytes = p.bytes[n:]
	q.size -= n
	if len(p.bytes) > 0 {
		return
	}
	*p = piece{}
	q.first++
	q.size -= pieceOverhead
	q.swept = max(0, q.swept-1)
	if q.first == len(q.pieces) {
		const keptWhenIdle = 8
		q.pieces = q.pieces[:0]
		q.first = 0
		if cap(q.pieces) > keptWhenIdle {
			q.pieces = nil
		}
	}
}

// own copies the pieces that point into the caller's buffer, joining data where it can.
func (q *queue) own() {
	end := len(q.pieces)
	for end > q.first && !q.pieces[end-1].owned {
		end--
	}
	for _, p := range q.pieces[end:] {
		if end > q.first && p.kind.isData() && !p.urgent {
			if last := &q.pieces[end-1]; last.kind == p.kind && !last.urgent {
				last.bytes = append(last.bytes, p.bytes...)
				q.size -= pieceOverhead
				continue
			}
		}
		p.bytes = bytes.Clone(p.bytes)
		p.owned = true
		q.pieces[end] = p
		end++
	}
	clear(q.pieces[end:])
	q.pieces = q.pieces[:end]
}

// dropData returns how many pieces it looked at. It looks at each only once, however many Data Marks follow.
func (q *queue) dropData() (visited int) {
	start := q.first + q.swept
	visited = len(q.pieces) - start
	kept := slices.DeleteFunc(q.pieces[start:], func(p piece) bool {
		if p.kind.isData() {
			q.size -= pieceOverhead + len(p.bytes)
		}
		return p.kind.isData()
	})
	q.pieces = q.pieces[:start+len(kept)]
	q.swept = len(q.pieces) - q.first
	return visited
}
