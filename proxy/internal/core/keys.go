package core

import (
	"math/bits"
	"time"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/policy"
)

// After this long, what follows a lone ESC is a key of its own.
const keySequenceGap = 100 * time.Millisecond

const escape = 0x1b

type keyState uint8

const (
	betweenKeys keyState = iota
	afterReturn
	afterEscape
	inFunctionKey
	inCharacter
)

// A keyReader groups the sender's bytes into keys, which release the opposite direction.
// CR LF, CR NUL, a UTF-8 character and a cursor key's sequence each count as one.
type keyReader struct {
	state     keyState
	left      uint8 // bytes of the character still to come
	swallowed bool  // the current key is not relayed
}

// startsKey reports whether b is the first byte of a key.
func (k *keyReader) startsKey(b byte, output *policy.Output) bool {
	if output.StripHighBit {
		b &= 0x7f
	}
	previous := k.state
	k.state = betweenKeys
	switch {
	case previous == afterReturn && (b == '\n' || b == 0):
	case previous == afterEscape && (b == '[' || b == 'O'), previous == inFunctionKey && b >= ' ' && b < '@':
		k.state = inFunctionKey
	case previous == inFunctionKey && b >= '@' && b <= '~':
	case previous == inCharacter && !utf8.RuneStart(b):
		if k.left--; k.left > 0 {
			k.state = inCharacter
		}
	default:
		k.begin(b, output.EightBit || output.Decode != "")
		return true
	}
	return false
}

func (k *keyReader) begin(b byte, eightBit bool) {
	switch {
	case b == '\r':
		k.state = afterReturn
	case b == escape:
		k.state = afterEscape
	case b >= 0xc2 && b <= 0xf4 && !eightBit:
		k.state, k.left = inCharacter, uint8(bits.LeadingZeros8(^b)-1)
	}
}

// takeKeys shows data to the opposite direction as keys. It queues what comes
// before a swallowed key, and returns what comes after.
func (st *Stream) takeKeys(data []byte, now time.Duration) []byte {
	other, output := st.opposite(), st.output()
	if st.silence > keySequenceGap && st.keys.state != afterReturn {
		st.keys.state = betweenKeys
		if f := st.formatter; f != nil && st.direction == policy.ToHost && st.queue.front() == nil && !f.Pending() {
			f.KeyGap()
		}
	}
	if !st.keys.swallowed && (other.formatter == nil || !other.formatter.WantsKeys()) {
		st.keys.state = betweenKeys
		st.keys.startsKey(data[len(data)-1], output)
		return data
	}
	st.ownWork += uint64(len(data))
	start := 0
	for i, b := range data {
		if st.keys.startsKey(b, output) {
			st.keys.swallowed = other.key()
		}
		if st.keys.swallowed {
			st.queueData(data[start:i], now)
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
