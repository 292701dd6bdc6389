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
func controls(word uint64) uint64 { return below(word, ' ') | equalTo(word, del) }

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

// extraCells returns how many more cells than bytes the UTF-8 characters of text take, which is never above zero.
func extraCells(text []byte) (extra int) {
	for i := 0; i < len(text)-1; {
		if i+wordSize < len(text) {
			word := loadWord(text[i:])
			skipped := firstByte(word & (word << 1) & continuations(loadWord(text[i+1:])))
			if i += skipped; skipped == wordSize {
				continue
			}
		}
		r, size := utf8.DecodeRune(text[i:])
		if i += size; size > 1 {
			extra += cellsOf(r) - size
		}
	}
	return extra
}
