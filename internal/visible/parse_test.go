package visible_test

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/internal/visible"
)

func TestWhatIsShownIsReadBack(t *testing.T) {
	fragments := append([]string{
		"\xff\xff", "\xff\xf9", "\xff\xef", "\xff\xfb\x01", "\xff\xfd\xc8", "<", ">", " ", "<CR>", "IAC SE>", "\u200b",
		"\x00\x00\x00", "\n\n",
		"\xff\xfa\x0b\x01\x05\xff\xff\xff\xf0", "\xff\xfa\x18\x00DEC VT100\xff\xf0", "\xff\xfa\x18\x01\xff\xf0",
		"\xff\xfa\x1f\x00\x50\xff\xf1",
	}, testkit.TextFragments...)
	testkit.Property(t, func(t *rapid.T) {
		wire := []byte(strings.Join(rapid.SliceOfN(rapid.SampledFrom(fragments), 0, 30).Draw(t, "wire"), ""))
		for name, cut := range testkit.Cuts() {
			var view visible.Telnet
			var parser visible.Parser
			var read []byte
			for _, part := range cut(wire) {
				for line := range strings.SplitSeq(string(view.Append(nil, part, "\n")), "\n") {
					pieces, err := parser.Parse(line)
					if err != nil {
						t.Fatalf("%s: %q: %v", name, line, err)
					}
					for _, piece := range pieces {
						read = append(read, piece.Wire...)
					}
				}
			}
			if !bytes.Equal(read, wire) {
				t.Fatalf("%s: %q was read back as %q", name, wire, read)
			}
		}
	})
}
