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
	binaryText                   // data to format, under BINARY
	opaque                       // data that passes unchanged
	fileData                     // data of a file transfer or a print job, which passes unchanged
	wireData                     // opaque data with its IACs still doubled, which goes out whole
	command                      // bytes to relay as they are
	openCommand                  // bytes to relay that end inside a command
	undecoded                    // bytes of a tunnel

	// These have no bytes, and mark a place in the stream.
	senderValue // the sender changed an option here
	consoleHint // a shared console's hint holds from here
	longSilence // the sender was silent for transfer.LongSilence here
	dataMark    // all data before this is to be dropped
	streamEnd
)

func (k pieceKind) isText() bool { return k == text || k == binaryText }
func (k pieceKind) isData() bool { return k.isText() || k == opaque || k == fileData || k == wireData }

// endsJobStart reports whether data after such a piece cannot continue the start of a print job before it.
func (k pieceKind) endsJobStart() bool {
	return k == undecoded || k == consoleHint || k == dataMark || k == streamEnd
}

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

// mayHoldIAC relies on the decoder, which returns each byte 255 as an event of its own. Pieces are joined only when the
// queue copies them.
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

// dropData drops the queued data, and returns how many pieces it examined. It examines each piece only once, however
// many Data Marks follow.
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
