package hub

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/modes"
)

const chunkSize = 4 << 10

// A chunk is part of the history. It never starts inside an escape sequence, and it is append-only, so all clients can
// share it.
type chunk struct {
	next   *chunk
	offset int         // the size of all before it
	modes  modes.Modes // at its start
	text   []byte
}

// A history is the recent output that draws.
type history struct {
	chunks []*chunk
	end    int // the size of all that was ever added
	limit  int
}

// room returns the chunk to append to. It has room for the given size, unless no chunk could hold that much. Before is
// the modes in force at that point.
func (h *history) room(size int, before modes.Modes) *chunk {
	var last *chunk
	if len(h.chunks) > 0 {
		last = h.chunks[len(h.chunks)-1]
		if len(last.text)+size <= chunkSize {
			return last
		}
	}
	fresh := &chunk{offset: h.end, modes: before}
	if last != nil {
		last.next = fresh
		fresh.text = make([]byte, 0, chunkSize)
	}
	h.chunks = append(h.chunks, fresh)
	h.trim()
	return fresh
}

func (h *history) trim() {
	for len(h.chunks) > 1 && h.end-h.chunks[1].offset > h.limit {
		h.chunks[0] = nil
		h.chunks = h.chunks[1:]
	}
}

// addText appends text that changes no mode, and so may be split anywhere.
func (h *history) addText(text []byte, now modes.Modes) {
	for h.limit > 0 && len(text) > 0 {
		last := h.room(1, now)
		size := min(len(text), chunkSize-len(last.text))
		last.text = append(last.text, text[:size]...)
		h.end += size
		text = text[size:]
	}
}

// addWhole appends sequences in one piece, so that the history never starts inside one.
func (h *history) addWhole(sequences []byte, before modes.Modes) {
	if h.limit > 0 && len(sequences) > 0 {
		last := h.room(len(sequences), before)
		last.text = append(last.text, sequences...)
		h.end += len(sequences)
	}
}

func (h *history) setLimit(limit int) {
	h.limit = limit
	h.trim()
	if limit == 0 {
		h.chunks = nil
	}
}

// A replay is the part of a history that a client has yet to read.
type replay struct {
	chunk *chunk
	at    int // in it
	left  int
}

// take returns the next bytes, if any are left.
func (r *replay) take() []byte {
	for r.left > 0 && r.at == len(r.chunk.text) {
		r.chunk = r.chunk.next
		r.at = 0
	}
	if r.left == 0 {
		return nil
	}
	part := r.chunk.text[r.at:min(len(r.chunk.text), r.at+r.left)]
	r.at += len(part)
	r.left -= len(part)
	if r.left == 0 {
		*r = replay{}
	}
	return part
}

// from returns the history from an offset on.
func (h *history) from(offset int) replay {
	i, startsThere := slices.BinarySearchFunc(h.chunks, offset, func(c *chunk, offset int) int {
		return c.offset - offset
	})
	if !startsThere {
		i--
	}
	return replay{chunk: h.chunks[i], at: offset - h.chunks[i].offset, left: h.end - offset}
}

// last returns the end of the history, up to a size, and the modes in force at its start. Now is the modes at its end.
func (h *history) last(most int, now modes.Modes) (replay, modes.Modes) {
	most = min(most, h.limit)
	if most == 0 || len(h.chunks) == 0 {
		return replay{}, now
	}
	oldest := h.chunks[0].offset
	if h.end-most <= oldest {
		return h.from(oldest), h.chunks[0].modes
	}
	start := h.goodStart(h.end-most, most)
	r := h.from(start)
	then, passed := follow(r.chunk.modes, r.chunk.text, r.at)
	r.left -= passed - r.at
	r.at = passed
	if r.left == 0 {
		return replay{}, now
	}
	return r, then
}

// goodStart returns the start of a line, or else of a character, at an offset or soon after.
func (h *history) goodStart(offset, most int) int {
	const furthest, nearby = 64 << 10, 64
	var text []byte // from the byte before
	for r := h.from(offset - 1); r.left > 0 && len(text) < furthest &&
		bytes.IndexByte(text[max(0, len(text)-chunkSize):], ascii.LF) < 0; {
		text = append(text, r.take()...)
	}
	// Up to half of the text is given up to start at the beginning of a line. More is given up to start at the last
	// line, since that is the prompt.
	if i := bytes.IndexByte(text, ascii.LF); i >= 0 && (i <= most/2 || most-i <= maxSequence) {
		return offset + i
	}
	// In an East Asian set, only a byte below @ is sure to end a character.
	text = text[:min(len(text), nearby)]
	if i := slices.IndexFunc(text, func(b byte) bool { return b < '@' }); i >= 0 {
		return offset + i
	}
	return offset + max(0, slices.IndexFunc(append(text[1:], 0), utf8.RuneStart))
}

// follow returns the modes in force at an offset in a chunk. If the offset is inside a sequence, that sequence counts
// too.
func follow(now modes.Modes, text []byte, size int) (_ modes.Modes, passed int) {
	var parser ecma48.Parser
	for start := 0; passed < size || !parser.Idle() && passed < len(text); passed++ {
		switch b := text[passed]; {
		case parser.Feed(b) == ecma48.Final:
			now.Follow(nil, text[start:passed+1], parser.Op())
		case b == ascii.ESC:
			start = passed
		case b == ascii.SO || b == ascii.SI:
			now.Shift(b == ascii.SO)
		}
	}
	return now, passed
}
