package core

import (
	"time"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// After this long, what follows a lone ESC is a key of its own.
const keySequenceGap = 100 * time.Millisecond

// This many keys with no gap are a paste. No key of a paste is swallowed to end a pause.
const maxTyped = 64

// A keyReader groups the sender's bytes into keys, since a key ends a wait or pause in the opposite direction. CR LF,
// CR NUL, a UTF-8 character and a cursor key's sequence each count as one key.
type keyReader struct {
	parser    ecma48.Parser
	afterCR   bool
	left      uint8 // bytes of the character still to come
	burst     uint8 // keys since the last gap, up to maxTyped
	swallowed bool  // the current key is not relayed
}

// startsKey reports whether b is the first byte of a key.
func (k *keyReader) startsKey(b byte, output *policy.Output) bool {
	b = withoutParity(b, output)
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
	if !output.EightBit && output.Decode == "" {
		k.left = uint8(charset.UTF8Size(b) - 1)
	}
	return true
}

// endsALine reports whether data has an Enter after some other key.
func (k keyReader) endsALine(data []byte, output *policy.Output) bool {
	keys := 0
	for _, b := range data {
		if !k.startsKey(b, output) {
			continue
		}
		if keys++; keys > 1 && (withoutParity(b, output) == ascii.CR || withoutParity(b, output) == ascii.LF) {
			return true
		}
	}
	return false
}

// A keyListener is output that waits for keys.
type keyListener interface {
	wantsKeys() bool
	// key reports whether the key has ended a pause, and so is not for the other end.
	key() (swallow bool)
}

// wait records the time since the last data. It reports whether an incomplete key has now timed out.
func (k *keyReader) wait(silence time.Duration) (endsKey bool) {
	if silence <= keySequenceGap {
		return false
	}
	k.burst = 0
	if k.afterCR {
		return false
	}
	*k = keyReader{swallowed: k.swallowed}
	return true
}

// swallowRest makes b part of a key that is not relayed.
func (k *keyReader) swallowRest(b byte, output *policy.Output) {
	*k = keyReader{swallowed: true}
	k.startsKey(b, output)
}

// reportSize returns the length of the terminal's reports that data starts with. A host makes none, although its
// output has sequences of the same form.
func reportSize(data []byte, from policy.End) int {
	if from == policy.Host {
		return 0
	}
	return ecma48.ReportSize(data, true)
}

// read passes an end's data to a listener as keys, and relays the keys that the listener does not swallow. It returns
// how many bytes it had to examine.
func (k *keyReader) read(
	data []byte, from policy.End, output *policy.Output, to keyListener, relay func([]byte),
) (looked int) {
	if !k.swallowed && !to.wantsKeys() {
		*k = keyReader{}
		k.startsKey(data[len(data)-1], output)
		relay(data)
		return 0
	}
	// A client in line mode sends a whole line at once, and the host must get all of it.
	start, isLine := 0, len(data) >= maxTyped || k.endsALine(data, output)
	for i := 0; i < len(data); i++ {
		if report := reportSize(data[i:], from); report > 0 {
			*k = keyReader{burst: k.burst}
			i += report - 1
			continue
		}
		if k.startsKey(data[i], output) {
			k.burst = min(k.burst+1, maxTyped)
			k.swallowed = to.key() && k.burst < maxTyped && !isLine
		}
		if k.swallowed {
			relay(data[start:i])
			start = i + 1
		}
	}
	relay(data[start:])
	return len(data)
}
