package probe

import (
	"bytes"
	"math/bits"
	"unicode/utf8"
)

// contents is a census of a host's output.
type contents struct {
	tabs, verticalTabs, formFeeds, escapes int
	crlf, bareLF, bareCR                   int
	high                                   int // bytes from 0x80 up
	parity                                 bool
	utf8                                   bool
}

func examine(sample []byte) contents {
	c := contents{utf8: utf8.Valid(withoutCutCharacter(sample))}
	var odd int
	plain := make([]byte, len(sample))
	for i, b := range sample {
		c.high += int(b >> 7)
		odd += bits.OnesCount8(b) & 1
		plain[i] = b & 0x7f
	}
	// Even, odd or mark parity holds for every byte; 0x8D and 0x8A give it away in a sample with some noise.
	uniform := odd == 0 || odd == len(sample) || c.high == len(sample)
	c.parity = !c.utf8 && (uniform || bytes.IndexByte(sample, 0x8d) >= 0 || bytes.IndexByte(sample, 0x8a) >= 0)
	if c.parity {
		sample = plain
	}
	count := func(s string) int { return bytes.Count(sample, []byte(s)) }
	c.tabs, c.verticalTabs, c.formFeeds, c.escapes = count("\t"), count("\v"), count("\f"), count("\x1b")
	sample = bytes.ReplaceAll(sample, []byte{0}, nil)
	c.crlf = count("\r\n")
	c.bareLF, c.bareCR = count("\n")-c.crlf, count("\r")-c.crlf-count("\r\r\n")
	return c
}

// withoutCutCharacter drops a last character that the end of listening cut short.
func withoutCutCharacter(sample []byte) []byte {
	for n := 1; n < utf8.UTFMax && n <= len(sample); n++ {
		if tail := sample[len(sample)-n:]; utf8.RuneStart(tail[0]) && !utf8.FullRune(tail) {
			return sample[:len(sample)-n]
		}
	}
	return sample
}
