package core

import (
	"math/bits"
	"time"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// After this long, what follows a lone ESC is a key of its own.
const keySequenceGap = 100 * time.Millisecond

// So many keys with no gap, or bytes in one read, are a paste, of which none is swallowed.
const maxTyped = 64

// A keyReader groups the sender's bytes into keys, which release the opposite direction.
// CR LF, CR NUL, a UTF-8 character and a cursor key's sequence each count as one.
type keyReader struct {
	parser    ecma48.Parser
	afterCR   bool
	left      uint8 // bytes of the character still to come
	burst     uint8 // keys since the last gap, up to maxTyped
	swallowed bool  // the current key is not relayed
}

// startsKey reports whether b is the first byte of a key.
func (k *keyReader) startsKey(b byte, output *policy.Output) bool {
	if output.StripHighBit {
		b &= ascii.DEL
	}
	afterCR, left := k.afterCR, k.left
	k.afterCR = b == ascii.CR
	k.left = 0
	k.parser.TakesKeys = true
	switch {
	case k.parser.Feed(b).InSequence() && k.parser.InKey(), afterCR && ascii.CompletesCR(b):
		return false
	case left > 0 && !utf8.RuneStart(b):
		k.left = left - 1
		return false
	case b != ascii.ESC:
		k.parser.Cancel()
	}
	if scan.StartsChar(b) && !output.EightBit && output.Decode == "" {
		k.left = uint8(bits.LeadingZeros8(^b) - 1)
	}
	return true
}

// takeKeys shows data to the opposite direction as keys. It queues what comes
// before a swallowed key, and returns what comes after.
func (st *Stream) takeKeys(data []byte) []byte {
	other, output := st.opposite(), st.output()
	if st.silence > keySequenceGap {
		st.keys.burst = 0
	}
	if st.silence > keySequenceGap && !st.keys.afterCR {
		st.keys = keyReader{swallowed: st.keys.swallowed}
		if f := st.formatter; f != nil && st.direction == policy.ToHost && st.queue.front() == nil && !f.Pending() {
			f.KeyGap()
		}
	}
	if !st.keys.swallowed && (other.formatter == nil || !other.formatter.WantsKeys()) {
		st.keys = keyReader{}
		st.keys.startsKey(data[len(data)-1], output)
		return data
	}
	st.ownWork += uint64(len(data))
	start := 0
	for i, b := range data {
		if st.keys.startsKey(b, output) {
			st.keys.burst = min(st.keys.burst+1, maxTyped)
			isPaste := st.keys.burst == maxTyped || len(data) >= maxTyped
			st.keys.swallowed = other.key() && !isPaste
		}
		if st.keys.swallowed {
			st.queueData(data[start:i])
			start = i + 1
		}
	}
	return data[start:]
}

func (st *Stream) key() (swallow bool) {
	if st.formatter == nil {
		return false
	}
	st.needsStep = st.needsStep || st.formatter.Held()
	return st.formatter.Key()
}
