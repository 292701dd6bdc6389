// Package charset converts between UTF-8 and the character sets that a terminal may have. All of them
// hold printable ASCII as it is and have no shift state, so controls and escape sequences need no conversion.
package charset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"
)

// unknown replaces a character that a set cannot encode, and a byte that it does not define.
const unknown = '?'

// A Set is a character set. It is safe for concurrent use.
type Set struct {
	encoding encoding.Encoding // nil for ASCII
	// For a single-byte set, each entry holds a byte's UTF-8 encoding, lowest byte first, with the length in the
	// highest byte.
	table            *[256]uint32
	decoder, encoder transform.Transformer // they have no state
	corrections
}

func newSet(name string, e encoding.Encoding) *Set {
	s := &Set{encoding: e}
	defer s.correct(name)
	if e != nil {
		s.decoder, s.encoder = e.NewDecoder(), e.NewEncoder()
	}
	single, ok := e.(*charmap.Charmap)
	if !ok && e != nil {
		return s
	}
	s.table = new([256]uint32)
	for b := range s.table {
		r := rune(b)
		if b >= utf8.RuneSelf {
			r = unknown
			if ok && single.DecodeByte(byte(b)) != utf8.RuneError {
				r = single.DecodeByte(byte(b))
			}
		}
		s.setByte(byte(b), r)
	}
	return s
}

func (s *Set) setByte(b byte, r rune) {
	var entry [4]byte
	entry[3] = byte(utf8.EncodeRune(entry[:], r))
	s.table[b] = binary.LittleEndian.Uint32(entry[:])
}

// SingleBytes reports whether each character is one byte.
func (s *Set) SingleBytes() bool { return s.table != nil }

// Decode appends src as UTF-8. It leaves an unfinished character, unless src is the end of the stream.
func (s *Set) Decode(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	const mostPerByte = 3
	start := len(dst)
	room := slices.Grow(dst, mostPerByte*len(src)+utf8.UTFMax)
	room = room[:cap(room)]
	if table := s.table; table != nil {
		end := start
		for _, b := range src {
			entry := table[b]
			binary.LittleEndian.PutUint32(room[end:end+4], entry)
			end += int(entry >> 24)
		}
		return room[:end], len(src)
	}
	wrote, nSrc, err := s.decoder.Transform(room[start:], src, atEnd)
	if err != nil && !errors.Is(err, transform.ErrShortSrc) {
		panic(err) // there is room, and these decoders replace what they cannot read
	}
	out = room[:start]
	for part := range bytes.SplitSeq(room[start:start+wrote], []byte(string(utf8.RuneError))) {
		out = append(append(out, part...), unknown)
	}
	return out[:len(out)-1], nSrc
}

// Encode appends the bytes for one UTF-8 character that is not ASCII, or for one invalid byte.
func (s *Set) Encode(dst, char []byte) []byte {
	char = s.twin(char)
	if out, ok := s.encodeExactly(dst, char); ok {
		return out
	}
	return s.substitute(dst, char)
}

// Approximate appends the character if the set has it, and otherwise the ASCII that Encode would give.
func (s *Set) Approximate(dst, char []byte) []byte {
	char = s.twin(char)
	if _, ok := s.encodeExactly(dst, char); ok {
		return append(dst, char...)
	}
	return s.substitute(dst, char)
}

func (s *Set) encodeExactly(dst, char []byte) (out []byte, ok bool) {
	if code, corrected := s.codes[string(char)]; corrected {
		return append(dst, code...), code != ""
	}
	if s.encoding == nil || char[0] >= utf8.RuneSelf && len(char) == 1 {
		return dst, false
	}
	const longest = 4
	dst = slices.Grow(dst, longest)
	wrote, _, err := s.encoder.Transform(dst[len(dst):len(dst)+longest], char, true)
	return dst[:len(dst)+wrote], err == nil
}

func (s *Set) substitute(dst, char []byte) []byte {
	if s.encoding == nil {
		return transliterate(dst, char)
	}
	return append(dst, unknown)
}

// WholeUTF8 returns the length of text without a last character that is still unfinished.
func WholeUTF8(text []byte) int {
	for start := len(text) - 1; start >= max(0, len(text)-utf8.UTFMax+1); start-- {
		if utf8.RuneStart(text[start]) && !utf8.FullRune(text[start:]) {
			return start
		}
	}
	return len(text)
}

// UTF8Size returns the size of the UTF-8 character that starts with a byte, or 1 if none does.
func UTF8Size(first byte) int {
	if first < 0xc2 || first > 0xf4 {
		return 1
	}
	return bits.LeadingZeros8(^first)
}

// HasC1 reports whether a set leaves the bytes from 0x80 to 0x9f to the 8-bit controls, as ISO 8859 does.
// The name "" is UTF-8, in which that holds for a byte outside any character.
func HasC1(name string) bool {
	if name == "" {
		return true
	}
	set := Get(name)
	csi, _ := set.Decode(nil, []byte{0x9b}, true)
	return set.SingleBytes() && (string(csi) == "\u009b" || csi[0] == unknown)
}
