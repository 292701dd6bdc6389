package core

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

// takeAroundEscapes takes a client's data, and makes each escape and the key after it into a command for the console.
func (st *Stream) takeAroundEscapes(data []byte, now time.Duration) {
	s, startsLine := st.session, true
	for len(data) > 0 {
		st.ownWork += eventWork
		size := 1
		switch {
		case s.afterEscape && st.keyOf(data[0]) != s.escape:
			s.afterEscape = false
			data = st.takeCommand(data, startsLine)
			continue
		case s.afterEscape:
			s.afterEscape = false
		case st.keyOf(data[0]) == s.escape && !st.inFile():
			s.afterEscape = true
			data = data[1:]
			continue
		default:
			for size < len(data) && st.keyOf(data[size]) != s.escape {
				size++
			}
		}
		st.takeForReceiver(data[:size], now)
		st.silence = 0
		startsLine = data[size-1] == ascii.CR || ascii.CompletesCR(data[size-1])
		data = data[size:]
	}
}

func (st *Stream) keyOf(b byte) byte {
	if st.output().StripHighBit {
		return b & ascii.DEL
	}
	return b
}

func (st *Stream) inFile() bool {
	st.flushJobStart()
	return st.jobs.Language() != "" || st.session.transfers.MayBeData(st.direction)
}

// takeCommand drops the whole of data's first key. A client in line mode sends a line end with it, which goes too.
func (st *Stream) takeCommand(data []byte, startsLine bool) (rest []byte) {
	key := st.keyOf(data[0])
	st.push(piece{kind: command, bytes: codec.AppendSub(nil, nvt.Escaped, []byte{key}), owned: true})
	if other := st.opposite(); key == nvt.Quit {
		other.dropHeld()
		other.endWaiting()
	}
	last, rest := data[0], data[1:]
	if startsLine && key != ascii.CR && len(rest) > 0 && bytes.IndexByte([]byte("\r\n"), st.keyOf(rest[0])) >= 0 {
		last = rest[0]
		rest = rest[1:]
	}
	st.keys = keyReader{swallowed: true}
	st.keys.startsKey(last, st.output())
	st.silence = 0
	return rest
}
