package probe

import (
	"bytes"
	"slices"
	"unicode"

	"github.com/naoproxy/naoproxy/internal/charset"
)

// shape is how the bytes from 0x80 up lie in a sample.
type shape struct {
	count    [256]int
	high     int
	runs     int
	oddRuns  int
	repeated int // a third time in a row, as in line drawing
}

func shapeOf(sample []byte) (s shape) {
	run := 0
	for i, b := range append(slices.Clip(sample), 0) {
		switch {
		case b >= 0x80:
			s.count[b]++
			s.high++
			run++
			if run >= 3 && sample[i-1] == b && sample[i-2] == b {
				s.repeated++
			}
		case run > 0:
			s.runs++
			s.oddRuns += run % 2
			run = 0
		}
	}
	return s
}

// percent returns the share of the high bytes that lie in a range.
func (s *shape) percent(first, last int) (percent int) {
	for _, count := range s.count[first : last+1] {
		percent += 100 * count
	}
	return percent / s.high
}

// percentIn decodes the sample, and returns what share of its non-ASCII characters belong to a script. It returns zero
// if the sample is not valid in that character set.
func percentIn(name string, sample []byte, scripts ...*unicode.RangeTable) int {
	text, _ := charset.Get(name).Decode(nil, sample, false)
	if bytes.Count(text, []byte("?")) > bytes.Count(sample, []byte("?")) {
		return 0
	}
	const halfWidthForms = 0xff00
	all, in := 1, 0
	for _, r := range string(text) {
		if r > unicode.MaxASCII {
			all++
		}
		if r < halfWidthForms && unicode.In(r, scripts...) {
			in++
		}
	}
	return 100 * in / all
}

// guessCharset takes a sample that is not UTF-8.
func guessCharset(sample []byte) string {
	s := shapeOf(sample)
	switch {
	case s.repeated > 0 && s.percent(0xb0, 0xdf) > 50:
		return "cp437"
	case percentIn("shift-jis", sample, unicode.Hiragana, unicode.Katakana) > 20:
		return "shift-jis"
	case percentIn("euc-jp", sample, unicode.Hiragana, unicode.Katakana) > 20:
		return "euc-jp"
	case s.high < 2*s.runs && s.percent(0x80, 0xbf) > 50:
		return "cp437"
	case s.high < 2*s.runs:
		return "iso-8859-1"
	case s.oddRuns == 0 && percentIn("euc-kr", sample, unicode.Hangul) > 80:
		return "euc-kr"
	case s.oddRuns == 0 && percentIn("gbk", sample, unicode.Han) > 60 && s.percent(0xa1, 0xbf) > 10:
		return "gbk"
	case s.percent(0xc0, 0xff) > 90 && s.percent(0xc0, 0xdf) > 50:
		return "koi8-r"
	case s.percent(0xc0, 0xff) > 90:
		return "cp1251"
	case s.percent(0x80, 0x9f) == 0 && percentIn("big5", sample, unicode.Han) > 60:
		return "big5"
	}
	return "cp866"
}
