package refill

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// These may stand on either side of the LF, as in CR NUL CR LF and LF CR.
const lineEndBytes = "\r\n\x00"

// A shape is what is known of one line. The zero value is a line that is never joined.
type shape struct {
	start, stop   int // of its bytes, without the indentation and the line end
	indent, width int // in columns; the width includes the indentation

	isText        bool // it has only printing characters and colours
	isWords       bool // mostly letters, and no gaps as between columns
	hasCommonWord bool
	isItem        bool // it starts as the item of a list does
	isCapitalised bool // only its first letter is a capital, as in verse
	endsInBlank   bool
	first, last   byte // of its text; last is before any closing quotes and brackets

	firstWord      uint64 // its first bytes, or zero if it is a common word
	firstWordWidth int
}

// Each byte has a weight, and the sum for a line counts each kind in a field of its own.
const (
	symbol     = 1 << 0 // neither a letter nor usual punctuation
	notASCII   = 1 << 16
	notPrinted = 1 << 32
)

var weights = func() (all [256]uint64) {
	for b := range all {
		switch {
		case b < ' ' || b == ascii.DEL:
			all[b] = notPrinted
		case b > ascii.DEL:
			all[b] = notASCII
		case !unicode.IsLetter(rune(b)) && !strings.ContainsRune(` .,;:!?'"()`, rune(b)):
			all[b] = symbol
		}
	}
	return all
}()

func weigh(text []byte) (sum uint64) {
	for ; len(text) >= 4; text = text[4:] {
		sum += weights[text[0]] + weights[text[1]] + weights[text[2]] + weights[text[3]]
	}
	for _, b := range text {
		sum += weights[b]
	}
	return sum
}

func isLineEndByte(b byte) bool { return b == ascii.CR || b == ascii.LF || b == ascii.NUL }

// withoutColours appends text to dst, without its colours. Any other sequence keeps its ESC.
func withoutColours(dst, text []byte) []byte {
	for len(text) > 0 {
		size := 0
		if text[0] == ascii.ESC {
			size = ecma48.ColourLength(text)
		}
		if size == 0 {
			dst, size = append(dst, text[0]), 1
		}
		text = text[size:]
	}
	return dst
}

var unfinishedColour = regexp.MustCompile(`\x1b(\[[0-;]*)?$`)

// mayBecomeProse is false once an unfinished line has a control or a sequence that rules that out.
func mayBecomeProse(line []byte) bool {
	line = bytes.Trim(line, lineEndBytes)
	return weigh(line) < notPrinted || weigh(withoutColours(nil, unfinishedColour.ReplaceAll(line, nil))) < notPrinted
}

// examine returns the shape of a whole line.
func examine(line []byte, output *policy.Output) (s shape) {
	for s.stop = len(line); s.stop > 0 && isLineEndByte(line[s.stop-1]); {
		s.stop--
	}
	for s.start < s.stop && isLineEndByte(line[s.start]) {
		s.start++
	}
	text := line[s.start:s.stop]
	for s.start < s.stop && line[s.start] == ' ' {
		s.start++
	}
	weight := weigh(text)
	if weight >= notPrinted && output.Escapes != policy.PlainEscapes {
		text = withoutColours(nil, text)
		weight = weigh(text)
	}
	if s.isText = weight < notPrinted; !s.isText || len(text) == 0 {
		return s
	}
	s.endsInBlank = text[len(text)-1] == ' '
	for len(text) > 0 && text[len(text)-1] == ' ' {
		text = text[:len(text)-1]
	}
	if s.width = len(text); weight >= notASCII && !output.EightBit {
		s.width += scan.ExtraCells(text, len(text))
	}
	for s.indent < len(text) && text[s.indent] == ' ' {
		s.indent++
	}
	if text = text[s.indent:]; len(text) > 0 {
		const mostlyLetters = 6
		s.isWords = mostlyLetters*int(weight%notASCII) <= len(text) && !hasColumns(text)
		s.examineWords(text)
	}
	return s
}

// hasColumns reports whether text has a gap other than the two blanks that may follow a sentence.
func hasColumns(text []byte) bool {
	for {
		i := bytes.Index(text, []byte("  "))
		if i < 0 {
			return false
		}
		if !endsSentence(lastOf(text[:i])) || text[i+2] == ' ' {
			return true
		}
		text = text[i+2:]
	}
}

// lastOf returns the last byte before any closing quotes and brackets.
func lastOf(text []byte) byte {
	for _, b := range slices.Backward(text) {
		if b != '"' && b != '\'' && b != ')' {
			return b
		}
	}
	return 0
}

func endsSentence(b byte) bool { return b == '.' || b == '!' || b == '?' || b == ':' }

func (s *shape) examineWords(text []byte) {
	s.first, s.last = text[0], lastOf(text)
	s.isCapitalised = isCapital(text[0]) && len(text) > 1 && !isCapital(text[1])
	for at := 0; at < len(text) && !s.hasCommonWord; {
		var letters uint64
		start := at
		for ; at < len(text) && text[at] != ' '; at++ {
			letters = letters<<8 | uint64(text[at]|lowerCase)
		}
		s.hasCommonWord = at-start <= longestCommonWord && isCommon(letters)
		if start == 0 {
			s.firstWordWidth, s.isItem = at, isMarker(text[:at])
		}
		if start == 0 && !s.hasCommonWord {
			s.firstWord = letters
		}
		at++
	}
}

const lowerCase, longestCommonWord = 'a' - 'A', 4

// commonWords is a hash table of words that English prose is never long without, and that listings seldom have. No two
// of them share a place, which a test checks.
var commonWords = func() (table [256]uint64) {
	for word := range strings.FieldsSeq(commonWordList) {
		var letters uint64
		for _, b := range []byte(word) {
			letters = letters<<8 | uint64(b)
		}
		table[placeOf(letters)] = letters
	}
	return table
}()

const commonWordList = "a an and are as at be but by for from if in is it not of on or that the this to was with you"

func placeOf(letters uint64) uint8 { return uint8(letters * 0x1027c4d1c386bbc5 >> 56) }

func isCommon(letters uint64) bool { return letters != 0 && commonWords[placeOf(letters)] == letters }

// marker matches a bullet, or the number or letter of an item, as in 1. or 2.3 or (a) or iv) or [7].
var marker = regexp.MustCompile(`^(?:[^\pL\d]{1,3}|o|[(\[]?(?:\d{1,3}(?:\.\d+)*|\pL|[ivx]{1,4})[.:)\]]|\d+(?:\.\d+)+)$`)

func isMarker(word []byte) bool {
	isLetter := func(b byte) bool { return b|lowerCase >= 'a' && b|lowerCase <= 'z' }
	last := word[len(word)-1]
	// Most lines start with a plain word, and are spared the pattern.
	isPlain := len(word) > 1 && isLetter(last) || len(word) > 6 && isLetter(word[1]) || last == ','
	return !isPlain && marker.Match(word)
}

// slack is how far from the given width a host may wrap.
func slack(wrappedAt int) int { return wrappedAt / 8 }

// mayBeWrapped reports whether the line may have ended only because the next word did not fit.
func (s *shape) mayBeWrapped(wrappedAt int) bool {
	return s.isWords && 3*s.width >= 2*wrappedAt && s.width <= wrappedAt+slack(wrappedAt) && s.last != '-'
}

func isCapital(b byte) bool { return b >= 'A' && b <= 'Z' }

// continues reports whether the line is plainly more of the paragraph that the one before it is in.
func (s *shape) continues(before *shape, wrappedAt int) bool {
	isWhole := endsSentence(s.last) || s.last == ';' || s.mayBeWrapped(wrappedAt)
	repeatsItsStart := s.firstWord != 0 && s.firstWord == before.firstWord // as in a log or a configuration
	isVerse := before.isCapitalised && s.isCapitalised && (before.last == ',' || before.last == ';')
	// A capital may start something new, so the line before it must leave no doubt that it was full.
	full := wrappedAt - slack(wrappedAt)
	if isCapital(s.first) && endsSentence(before.last) {
		full = wrappedAt - slack(wrappedAt)/2
	}
	return s.isWords && isWhole && !s.isItem && s.indent <= before.indent && s.width <= wrappedAt+slack(wrappedAt) &&
		before.width+1+s.firstWordWidth > full && (before.hasCommonWord || s.hasCommonWord) && !repeatsItsStart &&
		!isVerse
}
