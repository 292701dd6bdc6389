package hub

import (
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
)

// isC1 is true of the 8-bit controls that start or end a sequence, or ask a question:
// DCS, SOS, DECID, CSI, ST, OSC, PM and APC.
func isC1(b byte) bool { return b == 0x90 || b == 0x98 || b >= 0x9a && b <= 0x9f }

// c1Offset is the difference between such a control and the byte after ESC in its 7-bit form.
const c1Offset = 0x40

// A c1Finder tells those controls from the same bytes in text.
type c1Finder struct {
	possible bool // the host's character set does not use the bytes for text
	isUTF8   bool
	left     uint8 // bytes that the present UTF-8 character still needs
}

func (f *c1Finder) configure(host *policy.Output) {
	f.isUTF8 = host.Decode == "" && !host.EightBit
	f.possible = !host.StripHighBit && charset.HasC1(string(host.Decode))
}

// index returns the place of the first control, or the size of data. The next call must go on after that.
func (f *c1Finder) index(data []byte) int {
	if !f.possible || f.isUTF8 && f.left == 0 && utf8.Valid(data) {
		return len(data)
	}
	for i, b := range data {
		switch {
		case f.left > 0 && !utf8.RuneStart(b):
			f.left--
		case isC1(b):
			return i
		case f.isUTF8:
			f.left = uint8(charset.UTF8Size(b) - 1)
		}
	}
	return len(data)
}
