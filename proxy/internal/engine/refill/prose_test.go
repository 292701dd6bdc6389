package refill

import (
	"bytes"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestACensusAgreesWithCountingEachByte(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		text := testkit.Joined("a", "Z", " ", " ", "@", "[", "`", "{", "!", "~", "\x1f", "\x7f", "\x80", "\xa0", "\xff",
			"................").Draw(t, "text")
		text = text[:min(len(text), maxLineBytes)]
		want := census{hasDoubles: bytes.Contains(text, []byte("  "))}
		for _, b := range text {
			want.hasWide = want.hasWide || b > 0x7f
			want.hasControls = want.hasControls || b < ' ' || b == 0x7f
			if b > ' ' && b <= 0x7f && !unicode.IsLetter(rune(b)) {
				want.symbols++
			}
		}
		if got := takeCensus(text); got != want {
			t.Fatalf("%q: got %+v, want %+v", text, got, want)
		}
	})
}
