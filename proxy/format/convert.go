package format

import (
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
)

type parityStripper struct{}

func (parityStripper) reset() {}

func (parityStripper) transform(dst, src []byte, _ bool) ([]byte, int) {
	for _, b := range src {
		dst = append(dst, b&del)
	}
	return dst, len(src)
}

type decoder struct{ from *charset.Set }

func (decoder) reset() {}

func (d decoder) transform(dst, src []byte, atEnd bool) ([]byte, int) {
	return d.from.Decode(dst, src, atEnd)
}

// A charReplacer appends what stands for each character that is not ASCII.
type charReplacer func(dst, char []byte) []byte

func (charReplacer) reset() {}

func (replace charReplacer) transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) {
		if b := src[nSrc]; b < utf8.RuneSelf {
			dst, nSrc = append(dst, b), nSrc+1
			continue
		}
		_, size := nextChar(src[nSrc:], atEnd)
		if size == 0 {
			break
		}
		dst, nSrc = replace(dst, src[nSrc:nSrc+size]), nSrc+size
	}
	return dst, nSrc
}

// A mapper carries out map and case, outside escape sequences.
type mapper struct {
	output   *policy.Output
	parser   escapeParser
	operands uint8 // bytes that still belong to a sequence, although the parser has finished it
	mappedCR bool  // so the NUL that Telnet puts after a CR must go too
}

func (m *mapper) reset() { *m = mapper{output: m.output} }

func (m *mapper) endSequence() { m.parser.state, m.operands = ground, 0 }

func (m *mapper) transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) && len(dst) < stageChunk {
		b, size := src[nSrc], 1
		r := rune(b)
		if b >= utf8.RuneSelf && !m.output.EightBit {
			if r, size = nextChar(src[nSrc:], atEnd); size == 0 {
				break
			}
		}
		afterMappedCR := m.mappedCR
		m.mappedCR = false
		switch {
		case m.inSequence(b), b >= utf8.RuneSelf && size == 1:
			dst = append(dst, src[nSrc:nSrc+size]...)
		case b != nul || !afterMappedCR:
			dst = m.replace(dst, r)
		}
		nSrc += size
	}
	return dst, nSrc
}

func (m *mapper) inSequence(b byte) bool {
	if m.output.Escapes == policy.PlainEscapes {
		return false
	}
	if m.operands > 0 && b >= ' ' && b < del {
		m.operands--
		return true
	}
	m.operands = 0
	place := m.parser.feed(b)
	if place == final && !m.parser.csi && m.parser.intermediate == 0 {
		switch b {
		case 'O': // SS3, as in a function key
			m.operands = 1
		case 'Y': // a VT52's row and column
			m.operands = 2
		}
	}
	return place.inSequence()
}

func (m *mapper) replace(dst []byte, r rune) []byte {
	if m.output.Map != nil {
		if text, ok := m.output.Map.To[r]; ok {
			m.mappedCR = r == cr
			return append(dst, text...)
		}
	}
	switch m.output.Case {
	case policy.UpperCase:
		r = unicode.ToUpper(r)
	case policy.LowerCase:
		r = unicode.ToLower(r)
	case policy.KeepCase:
	}
	return utf8.AppendRune(dst, r)
}
