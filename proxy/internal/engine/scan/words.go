// Package scan looks at text a word or a block at a time. It touches only the bytes that it is given.
package scan

import (
	"encoding/binary"
	"math/bits"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

const (
	// Chunk is the most input that a stage gets at once.
	Chunk = 16 << 10
	// BytesPerWork is how many bytes on a fast path cost about as much as one on a slow path.
	BytesPerWork = 16
)

// The fast paths look at eight bytes at once, as a word with the first byte lowest. These
// functions return the top bit of each byte that qualifies.
const (
	WordSize = 8
	EachByte = 0x0101010101010101
	TopBits  = 0x80 * EachByte
)

// LoadWord reads a word.
func LoadWord(src []byte) uint64 { return binary.LittleEndian.Uint64(src) }

// StoreWord writes one.
func StoreWord(dst []byte, word uint64) { binary.LittleEndian.PutUint64(dst, word) }

// FirstByte returns the place of the first byte that has its top bit, or wordSize.
func FirstByte(tops uint64) int { return bits.TrailingZeros64(tops) / WordSize }

// Below sets the top bit of each byte that is less than limit, which is at most 0x80. Top bits are cleared before
// adding, so that no sum carries into the next byte.
func Below(word, limit uint64) uint64 {
	return ^(word | (word&^TopBits + (0x80-limit)*EachByte)) & TopBits
}

// EqualTo finds one byte.
func EqualTo(word, b uint64) uint64 { return Below(word^b*EachByte, 1) }

// Controls are the bytes below a space, and DEL.
func Controls(word uint64) uint64 {
	// Adding one takes DEL round to zero.
	return ^(word | ((word&^TopBits+EachByte)&^TopBits + (0x80-' '-1)*EachByte)) & TopBits
}

// gather turns the top bits of a word into its lowest eight.
func gather(tops uint64) uint64 { return tops * 0x0002040810204081 >> 56 }

// Block returns a bit for each control character in the first [BlockSize] bytes of src, lowest bit first. It also
// reports whether any byte is not ASCII. Looping over bits instead of bytes leaves only one unpredictable branch for
// each block.
func Block(src []byte) (found uint64, wide bool) {
	if len(src) < BlockSize {
		for i, b := range src {
			if b < ' ' || b == ascii.DEL {
				found |= 1 << i
			}
			wide = wide || b > ascii.DEL
		}
		return found, wide
	}
	block := (*[BlockSize]byte)(src)
	a, b, c, d := LoadWord(block[0:]), LoadWord(block[8:]), LoadWord(block[16:]), LoadWord(block[24:])
	found, all := gather(Controls(a))|gather(Controls(b))<<8|gather(Controls(c))<<16|gather(Controls(d))<<24, a|b|c|d
	a, b, c, d = LoadWord(block[32:]), LoadWord(block[40:]), LoadWord(block[48:]), LoadWord(block[56:])
	found |= gather(Controls(a))<<32 | gather(Controls(b))<<40 | gather(Controls(c))<<48 | gather(Controls(d))<<56
	return found, (all|a|b|c|d)&TopBits != 0
}

// A LazyCopy lets a fast path go on through src, and copy only when something must be put in or left out.
type LazyCopy struct {
	Dst, Src   []byte
	NDst, NSrc int // all before is copied
}

// CopyTo copies src up to end. Where there is room it copies a whole block, which needs no branch on the length.
func (c *LazyCopy) CopyTo(end int) {
	dst, src, n := c.Dst[c.NDst:], c.Src[c.NSrc:], end-c.NSrc
	if n <= BlockSize && len(dst) >= BlockSize && len(src) >= BlockSize {
		copyBlock((*[BlockSize]byte)(dst), (*[BlockSize]byte)(src))
	} else {
		copy(dst, src[:n])
	}
	c.NDst, c.NSrc = c.NDst+n, end
}

// Continuations are the bytes that go on with a UTF-8 character.
func Continuations(word uint64) uint64 { return word &^ (word << 1) & TopBits }
