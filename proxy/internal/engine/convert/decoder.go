package convert

import (
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A Decoder converts the sender's character set to UTF-8. Some hosts count bytes, and so insert a colour, a wrap mark
// or a line end in the middle of a character. The decoder sends the insertion first, and then the whole character.
type Decoder struct {
	from     *charset.Set
	changes  *counters.Changes
	first    []byte // the bytes of a character that something has interrupted
	parser   ecma48.Parser
	lineEnds int // since then
}

// NewDecoder returns nil if the sender's set needs no decoding.
func NewDecoder(output *policy.Output, changes *counters.Changes) *Decoder {
	from := charset.Get(string(output.Decode))
	if from == nil || output.Decode == output.Encode {
		return nil
	}
	return &Decoder{from: from, changes: changes}
}

// Reset forgets all that came before.
func (d *Decoder) Reset() { *d = Decoder{from: d.from, changes: d.changes} }

// Writes255 is false, since UTF-8 has no such byte.
func (*Decoder) Writes255() bool { return false }

// Transform appends src as UTF-8.
func (d *Decoder) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	out, nSrc = d.decode(dst, src, atEnd)
	d.changes[counters.Charset] += uint64(countNonASCII(out[len(dst):]))
	return out, nSrc
}

// countNonASCII counts the characters of more than one byte in UTF-8. Each starts with a byte whose top two bits are
// set.
func countNonASCII(text []byte) (count int) {
	for ; len(text) >= scan.WordSize; text = text[scan.WordSize:] {
		word := scan.LoadWord(text)
		count += bits.OnesCount64(word & (word << 1) & scan.TopBits)
	}
	for _, b := range text {
		if b >= 0xc0 {
			count++
		}
	}
	return count
}

func (d *Decoder) decode(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	if d.from.SingleBytes() {
		return d.from.Decode(dst, src, atEnd)
	}
	for nSrc < len(src) {
		rest, used := src[nSrc:], 0
		end := 0
		if len(d.first) == 0 {
			end = slices.IndexFunc(rest, func(b byte) bool { return b <= ' ' })
		}
		switch {
		case len(d.first) > 0 && rest[0] == ' ' && len(rest) == 1 && !atEnd:
			return dst, nSrc // only the next byte tells a wrap mark from a blank
		case len(d.first) > 0:
			dst, used = d.resume(dst, rest)
		case end == 0:
			dst, used = append(dst, rest[0]), 1
		case end < 0:
			dst, used = d.from.Decode(dst, rest, atEnd)
			return dst, nSrc + used
		default:
			dst, used = d.from.Decode(dst, rest[:end], false)
			d.first, d.lineEnds, used = append(d.first, rest[used:end]...), 0, end
		}
		nSrc += used
	}
	if atEnd {
		dst = d.giveUp(dst)
	}
	return dst, nSrc
}

// resume handles a byte that follows an interrupted character. It gives up on the character if the byte cannot continue
// it.
func (d *Decoder) resume(dst, src []byte) (out []byte, used int) {
	b := src[0]
	if b == ascii.LF {
		d.lineEnds++
	}
	goesBack := func(b byte) bool { return b == ascii.ESC || b == ascii.CR || b == ascii.BS }
	switch {
	case b < utf8.RuneSelf && d.parser.Feed(b).InSequence(), goesBack(b), b == ascii.NUL,
		b == ascii.LF && d.lineEnds == 1, b == ' ' && len(src) > 1 && goesBack(src[1]):
		return append(dst, b), 1
	case b <= ' ':
		return d.giveUp(dst), 0
	}
	d.parser.Cancel()
	d.first = append(d.first, b)
	dst, used = d.from.Decode(dst, d.first, false)
	d.first = slices.Delete(d.first, 0, used)
	return dst, 1
}

func (d *Decoder) giveUp(dst []byte) []byte {
	dst, _ = d.from.Decode(dst, d.first, true)
	d.Reset()
	return dst
}
