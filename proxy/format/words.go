package format

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// The fast paths look at eight bytes at once, as a word with the first byte lowest. These
// functions return the top bit of each byte that qualifies.
const (
	wordSize = 8
	eachByte = 0x0101010101010101
	topBits  = 0x80 * eachByte
)

func loadWord(src []byte) uint64 { return binary.LittleEndian.Uint64(src) }

func storeWord(dst []byte, word uint64) { binary.LittleEndian.PutUint64(dst, word) }

// firstByte returns the place of the first byte that has its top bit, or wordSize.
func firstByte(tops uint64) int { return bits.TrailingZeros64(tops) / wordSize }

// below takes a limit up to 0x80. Top bits are cleared before adding, so that no sum carries into the next byte.
func below(word, limit uint64) uint64 {
	return ^(word | (word&^topBits + (0x80-limit)*eachByte)) & topBits
}

func equalTo(word, b uint64) uint64 { return below(word^b*eachByte, 1) }

// controls are the bytes below a space, and DEL.
func controls(word uint64) uint64 {
	// Adding one takes DEL round to zero.
	return ^(word | ((word&^topBits+eachByte)&^topBits + (0x80-' '-1)*eachByte)) & topBits
}

// gather turns the top bits of a word into its lowest eight.
func gather(tops uint64) uint64 { return tops * 0x0002040810204081 >> 56 }

// scanBlock returns a bit for each control in the first blockSize bytes of src, lowest first, and whether any is beyond ASCII.
// Going from bit to bit, unlike going from byte to byte, leaves the processor only one loop's end to guess for each block.
func scanBlock(src []byte) (found uint64, wide bool) {
	if len(src) < blockSize {
		for i, b := range src {
			if b < ' ' || b == del {
				found |= 1 << i
			}
			wide = wide || b > del
		}
		return found, wide
	}
	block := (*[blockSize]byte)(src)
	a, b, c, d := loadWord(block[0:]), loadWord(block[8:]), loadWord(block[16:]), loadWord(block[24:])
	found, all := gather(controls(a))|gather(controls(b))<<8|gather(controls(c))<<16|gather(controls(d))<<24, a|b|c|d
	a, b, c, d = loadWord(block[32:]), loadWord(block[40:]), loadWord(block[48:]), loadWord(block[56:])
	found |= gather(controls(a))<<32 | gather(controls(b))<<40 | gather(controls(c))<<48 | gather(controls(d))<<56
	return found, (all|a|b|c|d)&topBits != 0
}

// A lazyCopy lets a fast path go on through src, and copy only when something must be put in or left out.
type lazyCopy struct {
	dst, src   []byte
	nDst, nSrc int // all before is copied
}

// copyTo copies src up to end. Where there is room it copies a whole block, which needs no branch on the length.
func (c *lazyCopy) copyTo(end int) {
	dst, src, n := c.dst[c.nDst:], c.src[c.nSrc:], end-c.nSrc
	if n <= blockSize && len(dst) >= blockSize && len(src) >= blockSize {
		copyBlock((*[blockSize]byte)(dst), (*[blockSize]byte)(src))
	} else {
		copy(dst, src[:n])
	}
	c.nDst, c.nSrc = c.nDst+n, end
}

// continuations are the bytes that go on with a UTF-8 character.
func continuations(word uint64) uint64 { return word &^ (word << 1) & topBits }

// colourLength returns the length of the SGR or EL sequence that src starts with, or zero. Neither moves the head.
func colourLength(src []byte) int {
	if len(src) < 3 || src[1] != '[' {
		return 0
	}
	end := 2
	// Nearly all fit in one word, which spares a branch that could not be foreseen.
	if len(src) > end+wordSize {
		word := loadWord(src[end:])
		end += firstByte(below(word, '0') | ^below(word, ';'+1)&topBits)
	}
	for end < len(src) && src[end]-'0' <= ';'-'0' {
		end++
	}
	if end == len(src) || src[end] != 'm' && src[end] != 'K' {
		return 0
	}
	return end + 1
}

// extraCells returns how many more cells than bytes the UTF-8 characters of src[:end] take, which is never above zero.
func extraCells(src []byte, end int) (extra int) {
	for i := 0; i < end; i += wordSize {
		var word, next uint64
		if i+wordSize < len(src) {
			word, next = loadWord(src[i:]), loadWord(src[i+1:])
		} else {
			var tail [wordSize + 1]byte
			copy(tail[:], src[i:])
			word, next = loadWord(tail[:]), loadWord(tail[1:])
		}
		for starts := word & (word << 1) & continuations(next); starts != 0; starts &= starts - 1 {
			if r, size := utf8.DecodeRune(src[min(i+firstByte(starts), end):end]); size > 1 {
				extra += cellsOf(r) - size
			}
		}
	}
	return extra
}
