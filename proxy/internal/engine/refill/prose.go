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

	firstWord      uint64 // its first bytes, or zero once the line has been joined
	firstWordWidth int
}

// A census is what kinds of bytes some text has.
type census struct {
	symbols                          int  // ASCII other than letters and blanks
	hasControls, hasWide, hasDoubles bool // the last is two blanks in a row
}

// takeCensus looks at eight bytes at a time, since every line of a stream goes through it. Each mask has the top bit of
// the bytes that are as it says. The text is at most maxLineBytes long.
func takeCensus(text []byte) census {
	var controls, all, doubles, lastBlanks uint64
	var symbols uint64 // each byte counts those at its place in a word
	for rest, last := text, lastWord(text); len(rest) > 0; {
		word := last
		if len(rest) >= scan.WordSize {
			word, rest = scan.LoadWord(rest), rest[scan.WordSize:]
		} else {
			rest = nil
		}
		low := word &^ scan.TopBits
		fromBlank, pastBlank, folded := atLeast(low, ' '), atLeast(low, ' '+1), low|lowerCase*scan.EachByte
		letters := atLeast(folded, 'a') &^ atLeast(folded, 'z'+1)
		blanks := fromBlank &^ (pastBlank | word)
		symbols += pastBlank &^ (letters | word) & scan.TopBits >> 7
		controls, all = controls|(^fromBlank|atLeast(low, ascii.DEL))&^word, all|word
		doubles, lastBlanks = doubles|blanks&(blanks<<8|lastBlanks>>56), blanks
	}
	// Neighbouring counts are added into 16 bits, and the multiplication sums those into the top 16.
	const evenBytes, eachPair = 0x00ff00ff00ff00ff, 0x0001000100010001
	sum := (symbols&evenBytes + symbols>>8&evenBytes) * eachPair >> 48
	return census{int(sum), controls&scan.TopBits != 0, all&scan.TopBits != 0, doubles&scan.TopBits != 0}
}

// atLeast sets the top bit of each ASCII byte that is not less than limit. The other bits mean nothing.
func atLeast(word, limit uint64) uint64 { return word + (0x80-limit)*scan.EachByte }

// lastWord returns the bytes that are left over after the whole words of text, filled up with letters.
func lastWord(text []byte) uint64 {
	word, left := 'a'*uint64(scan.EachByte), len(text)%scan.WordSize
	if len(text) > scan.WordSize {
		return scan.LoadWord(text[len(text)-scan.WordSize:])>>(64-8*left) | word<<(8*left)
	}
	for _, b := range slices.Backward(text[:left]) {
		word = word<<8 | uint64(b)
	}
	return word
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
	return !takeCensus(line).hasControls ||
		!takeCensus(withoutColours(nil, unfinishedColour.ReplaceAll(line, nil))).hasControls
}

// examine fills in the shape of a whole line. InProse says that the line before it has a common word.
func (s *shape) examine(line []byte, output *policy.Output, inProse bool) {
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
	kinds := takeCensus(text)
	if kinds.hasControls && output.Escapes != policy.PlainEscapes && bytes.IndexByte(text, ascii.ESC) >= 0 {
		text = withoutColours(nil, text)
		kinds = takeCensus(text)
	}
	if s.isText = !kinds.hasControls; !s.isText || len(text) == 0 {
		return
	}
	s.endsInBlank = text[len(text)-1] == ' '
	for len(text) > 0 && text[len(text)-1] == ' ' {
		text = text[:len(text)-1]
	}
	if s.width = len(text); kinds.hasWide && !output.EightBit {
		s.width += scan.ExtraCells(text, len(text))
	}
	for s.indent < len(text) && text[s.indent] == ' ' {
		s.indent++
	}
	if text = text[s.indent:]; len(text) > 0 {
		const mostlyLetters, usualPunctuation = 5, 2
		s.isWords = mostlyLetters*(kinds.symbols-usualPunctuation) <= len(text) &&
			(!kinds.hasDoubles || !hasColumns(text))
		s.examineWords(text, inProse)
	}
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

func (s *shape) examineWords(text []byte, inProse bool) {
	s.first, s.last = text[0], lastOf(text)
	s.isCapitalised = isCapital(text[0]) && len(text) > 1 && !isCapital(text[1])
	s.firstWord, s.firstWordWidth = nextWord(text)
	s.isItem = isMarker(text[:s.firstWordWidth])
	for at := 0; at < len(text) && !s.hasCommonWord && !inProse; {
		letters, size := nextWord(text[at:])
		s.hasCommonWord, at = isCommon(letters), at+size+1
	}
}

// nextWord returns the first eight bytes of the word that text starts with, in lower case, and the size of that word.
func nextWord(text []byte) (letters uint64, size int) {
	if len(text) >= scan.WordSize {
		letters = scan.LoadWord(text)
	} else {
		letters = scan.LoadWord(append(append(make([]byte, 0, 2*scan.WordSize), text...), "        "...))
	}
	size = scan.FirstByte(scan.EqualTo(letters, ' '))
	letters = (letters | lowerCase*scan.EachByte) & (1<<(8*size) - 1)
	if size == scan.WordSize {
		if size = bytes.IndexByte(text, ' '); size < 0 {
			size = len(text)
		}
	}
	return letters, size
}

const lowerCase = 'a' - 'A'

// commonWords is a hash table of words that English prose is never long without, and that listings seldom have. No two
// of them share a place, which a test checks.
var commonWords = func() (table [256]uint64) {
	for word := range strings.FieldsSeq(commonWordList) {
		letters, _ := nextWord([]byte(word))
		table[placeOf(letters)] = letters
	}
	return table
}()

const commonWordList = "a an and are as at be but by for from if in is it not of on or that the this to was with you"

func placeOf(letters uint64) uint8 { return uint8(letters * 0x91b7584a2265b1f5 >> 56) }

func isCommon(letters uint64) bool { return letters != 0 && commonWords[placeOf(letters)] == letters }

// isMarker reports whether a word is a bullet, or the number or letter of an item, as in 1. or 2.3 or (a) or iv) or
// [7].
func isMarker(word []byte) bool {
	const longest = 8
	last := word[len(word)-1]
	if len(word) > longest || last|lowerCase >= 'a' && last|lowerCase <= 'z' || last == ',' {
		return string(word) == "o"
	}
	label := bytes.Trim(word, "([.:)]")
	switch isClosed := strings.IndexByte(".:)]", last) >= 0; {
	case !bytes.ContainsFunc(word, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }):
		return true
	case len(bytes.Trim(label, "0123456789.")) == 0:
		return isClosed || bytes.IndexByte(label, '.') >= 0
	default:
		return isClosed && (len(label) == 1 || len(bytes.Trim(label, "ivx")) == 0)
	}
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
	// The lines of a log or a configuration often start alike.
	repeatsItsStart := s.firstWord == before.firstWord && !isCommon(s.firstWord)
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
