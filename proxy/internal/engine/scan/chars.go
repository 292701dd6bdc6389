package scan

import (
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// The width must not depend on the locale of the machine that the proxy runs on.
var narrow = runewidth.Condition{StrictEmojiNeutral: true}

// CellsOf returns how many columns a character takes.
func CellsOf(r rune) int {
	const softHyphen = 0xad // terminals print it
	switch {
	// Latin letters and line drawing are common enough to be spared the search.
	case r == softHyphen, r >= 0xa0 && r < 0x300, r >= 0x2500 && r < 0x25a0:
		return 1
	case r >= 0x4e00 && r < 0xa000:
		return 2
	// Hangul vowels and finals join the syllable before them.
	case r >= 0x1160 && r <= 0x11ff, r >= 0xd7b0 && r <= 0xd7ff:
		return 0
	// Tag characters spell out which flag the one before them is.
	case r >= 0xe0000 && r <= 0xe007f:
		return 0
	}
	return narrow.RuneWidth(r)
}

// StartsChar reports whether b can be the first of several bytes of UTF-8.
func StartsChar(b byte) bool { return b >= 0xc2 && b <= 0xf4 }

// NextChar returns the UTF-8 character that src starts with. An invalid byte has a size of 1, and an
// unfinished character has none.
func NextChar(src []byte, atEnd bool) (r rune, size int) {
	if !atEnd && !utf8.FullRune(src) {
		return 0, 0
	}
	return utf8.DecodeRune(src)
}

// ExtraCells returns the width in cells of the UTF-8 text src[:end], minus its length in bytes. The result is never
// positive.
func ExtraCells(src []byte, end int) (extra int) {
	for i := 0; i < end; i += WordSize {
		var word, next uint64
		if i+WordSize < len(src) {
			word, next = LoadWord(src[i:]), LoadWord(src[i+1:])
		} else {
			var tail [WordSize + 1]byte
			copy(tail[:], src[i:])
			word, next = LoadWord(tail[:]), LoadWord(tail[1:])
		}
		for starts := word & (word << 1) & Continuations(next); starts != 0; starts &= starts - 1 {
			if r, size := utf8.DecodeRune(src[min(i+FirstByte(starts), end):end]); size > 1 {
				extra += CellsOf(r) - size
			}
		}
	}
	return extra
}
