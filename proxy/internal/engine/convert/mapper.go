package convert

import (
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A Mapper carries out map and case, outside escape sequences.
type Mapper struct {
	output   *policy.Output
	changes  *counters.Changes
	parser   ecma48.Parser
	drawing  [2]bool // G0 and G1 hold DEC's line drawing, whose letters are no letters
	shifted  bool    // to G1
	mappedCR bool    // so the NUL that Telnet puts after a CR must go too
}

// NewMapper returns nil if there is no map and no case.
func NewMapper(output *policy.Output, changes *counters.Changes) *Mapper {
	if output.Map == nil && output.Case == policy.KeepCase {
		return nil
	}
	return &Mapper{output: output, changes: changes, parser: ecma48.Parser{TakesKeys: true, TakesAddress: true}}
}

// Reset forgets all that came before.
func (m *Mapper) Reset() { *m = *NewMapper(m.output, m.changes) }

// Writes255 is true, since a map can hold anything.
func (*Mapper) Writes255() bool { return true }

// Hear makes an ESC that came before a gap a key by itself.
func (m *Mapper) Hear(event stage.Event) {
	if event == stage.KeyGap {
		m.parser.Cancel()
	}
}

// Transform appends src with its characters mapped and their case changed.
func (m *Mapper) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) && len(dst) < scan.Chunk {
		b, size := src[nSrc], 1
		r := rune(b)
		if b >= utf8.RuneSelf && !m.output.EightBit {
			r, size = scan.NextChar(src[nSrc:], atEnd)
			if size == 0 {
				break
			}
		}
		afterMappedCR := m.mappedCR
		m.mappedCR = false
		switch {
		case m.output.Escapes != policy.PlainEscapes && m.follow(b), b >= utf8.RuneSelf && size == 1:
			dst = append(dst, src[nSrc:nSrc+size]...)
		case b != ascii.NUL || !afterMappedCR:
			dst = m.replace(dst, r)
		}
		nSrc += size
	}
	return dst, nSrc
}

// follow tracks which character set is in use, and reports whether a byte is part of a sequence.
func (m *Mapper) follow(b byte) (inSequence bool) {
	place := m.parser.Feed(b)
	if b == ascii.SO || b == ascii.SI {
		m.shifted = b == ascii.SO
	}
	if place == ecma48.Final {
		switch op := m.parser.Op(); op.Kind {
		case ecma48.Designate:
			m.drawing[op.N] = op.M == 1
		case ecma48.Reset:
			m.drawing, m.shifted = [2]bool{}, false
		default:
		}
	}
	return place.InSequence()
}

func (m *Mapper) replace(dst []byte, r rune) []byte {
	if m.output.Map != nil {
		if text, ok := m.output.Map.To[r]; ok {
			m.mappedCR = r == ascii.CR
			m.changes[counters.Map]++
			return append(dst, text...)
		}
	}
	if m.drawing[0] && !m.shifted || m.drawing[1] && m.shifted {
		return utf8.AppendRune(dst, r)
	}
	sent := r
	switch m.output.Case {
	case policy.UpperCase:
		r = unicode.ToUpper(r)
	case policy.LowerCase:
		r = unicode.ToLower(r)
	case policy.KeepCase:
	}
	if r != sent {
		m.changes[counters.Case]++
	}
	return utf8.AppendRune(dst, r)
}
