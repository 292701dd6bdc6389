package convert

import (
	"bytes"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// An ASA turns the first character of each line into the motion that it stands for. It keeps the sender's kind of line end.
type ASA struct {
	output  *policy.Output
	binary  *bool // the output is not NVT text, so a CR by itself needs no NUL
	midLine bool
	afterCR bool
	owesLF  bool // the next line says whether the last one is fed
	bareLF  bool // the last line had no CR
}

// NewASA returns nil if the policy has no carriage control.
func NewASA(output *policy.Output, binary *bool) *ASA {
	if !output.ASA {
		return nil
	}
	return &ASA{output: output, binary: binary}
}

// Reset forgets all that came before.
func (a *ASA) Reset() { *a = ASA{output: a.output, binary: a.binary} }

// Writes255 is false, since it adds only controls.
func (*ASA) Writes255() bool { return false }

// Holds is false, since no time releases the linefeed.
func (*ASA) Holds() (number uint32, holds bool) { return 0, false }

// Release gives the last linefeed at the end of the stream.
func (a *ASA) Release(dst []byte, why stage.Cause) []byte {
	if why == stage.StreamEnded {
		return a.feed(dst, 0)
	}
	return dst
}

// Transform is as the engine's stage contract says.
func (a *ASA) Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int) {
	for nSrc < len(src) && len(dst) < scan.Chunk {
		if !a.midLine {
			isNotice, mayBeNotice := visible.StartsNotice(src[nSrc:])
			if mayBeNotice && !atEnd {
				break
			}
			first, size := rune(src[nSrc]), 1
			if isNotice { // a line of the proxy's own has no carriage control
				size = 0
			}
			if first >= utf8.RuneSelf && !a.output.EightBit {
				if first, size = scan.NextChar(src[nSrc:], atEnd); size == 0 {
					break
				}
			}
			dst = a.move(dst, first)
			if first >= ' ' || first == ascii.NUL {
				nSrc += size
			}
			continue
		}
		text, _, ends := bytes.Cut(src[nSrc:], []byte{ascii.LF})
		dst = append(dst, text...)
		nSrc += len(text)
		if len(text) > 0 {
			a.afterCR = text[len(text)-1] == ascii.CR
		}
		if ends {
			*a = ASA{output: a.output, binary: a.binary, owesLF: true, bareLF: !a.afterCR}
			nSrc++
		}
	}
	return dst, nSrc
}

// move takes a line's first character. Padding comes before that, and any other control means that the line has none.
func (a *ASA) move(dst []byte, first rune) []byte {
	a.midLine = first != ascii.NUL && first != ascii.DEL
	switch {
	case !a.midLine:
		return dst
	case first == '+' && a.owesLF:
		a.owesLF = false
		if a.bareLF {
			dst = append(dst, ascii.CR)
		}
		if !*a.binary {
			dst = append(dst, ascii.NUL)
		}
		return dst
	case first == '0':
		return a.feed(dst, 1)
	case first == '-':
		return a.feed(dst, 2)
	case first == '1':
		return append(a.feed(dst, 0), ascii.FF)
	}
	return a.feed(dst, 0)
}

func (a *ASA) feed(dst []byte, blankLines int) []byte {
	if a.owesLF {
		dst = append(dst, ascii.LF)
	}
	a.owesLF = false
	for range blankLines {
		if !a.bareLF {
			dst = append(dst, ascii.CR)
		}
		dst = append(dst, ascii.LF)
	}
	return dst
}
