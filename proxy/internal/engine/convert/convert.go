// Package convert has the stages that replace characters: parity, character sets, map and case.
// They know no columns or lines. Each constructor returns nil if the policy has no work for it.
package convert

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A Func is a stage with no state.
type Func struct {
	transform func(dst, src []byte, atEnd bool) (out []byte, nSrc int)
	writes255 bool
}

// Transform appends src with each character converted.
func (f *Func) Transform(dst, src []byte, atEnd bool) ([]byte, int) {
	return f.transform(dst, src, atEnd)
}

// Reset has nothing to forget.
func (*Func) Reset() {}

// Writes255 is true of an encoder.
func (f *Func) Writes255() bool { return f.writes255 }

// Parity clears the high bit.
func Parity(output *policy.Output, changes *counters.Changes) *Func {
	if !output.StripHighBit {
		return nil
	}
	return &Func{transform: func(dst, src []byte, _ bool) ([]byte, int) {
		for _, b := range src {
			dst = append(dst, b&ascii.DEL)
			changes[counters.HighBit] += uint64(b >> 7)
		}
		return dst, len(src)
	}}
}

// Encoders returns the stage that replaces what the receiver's set lacks, and the one that then encodes.
func Encoders(output *policy.Output, changes *counters.Changes) (approximator, encoder *Func) {
	to := charset.Get(string(output.Encode))
	if to == nil || output.Decode == output.Encode {
		return nil, nil
	}
	approximate := func(dst, char []byte) []byte {
		if output.Decode == "" { // otherwise the decoder has counted this character
			changes[counters.Charset]++
		}
		return to.Approximate(dst, char)
	}
	return &Func{transform: charReplacer(approximate).transform}, &Func{charReplacer(to.Encode).transform, true}
}

// A charReplacer appends what stands for each character that is not ASCII.
type charReplacer func(dst, char []byte) []byte

func (replace charReplacer) transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) {
		if b := src[nSrc]; b < utf8.RuneSelf {
			dst, nSrc = append(dst, b), nSrc+1
			continue
		}
		_, size := scan.NextChar(src[nSrc:], atEnd)
		if size == 0 {
			break
		}
		dst, nSrc = replace(dst, src[nSrc:nSrc+size]), nSrc+size
	}
	return dst, nSrc
}
