package scan

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

// checkTwins also checks that nothing is written past the end of the destination.
func checkTwins(t rapid.TB, start BlockRun, src []byte, room int) (used int) {
	const guard = "untouched by the longest store of a block, which reaches a whole block further"
	portable, native := start, start
	want, got := make([]byte, room), append(make([]byte, room), guard...)
	wantDst, wantSrc := runBlocksPortably(&portable, want, src)
	nDst, nSrc := RunBlocks(&native, got[:room], src)
	if native != portable || nSrc != wantSrc || !bytes.Equal(got[:nDst], want[:wantDst]) ||
		string(got[room:]) != guard {
		t.Fatalf("%+v, %q:\n got %+v, %d, %q\nwant %+v, %d, %q", start, src, native, nSrc, got[:nDst], portable,
			wantSrc, want[:wantDst])
	}
	return nSrc
}

func TestBlocksAgreeWithTheirPortableTwin(t *testing.T) {
	fragments := []string{"a", "a few words", "\t", "\n", "\r\n", string(bytes.Repeat([]byte{ascii.HT}, BlockSize))}
	testkit.Property(t, func(t *rapid.T) {
		start := BlockRun{
			Expands: rapid.SampledFrom([]uint{1<<ascii.HT | 1<<ascii.LF, 1 << ascii.HT, 1 << ascii.LF, 0}).Draw(t,
				"expands"),
			TabMask: 1<<rapid.IntRange(0, 3).Draw(t, "tab") - 1,
			Origin:  -rapid.IntRange(0, 100).Draw(t, "column"),
		}
		room := rapid.IntRange(blockOutput-1, 4*blockOutput).Draw(t, "room")
		for src := testkit.Joined(fragments...).Draw(t, "text"); len(src) > 0; {
			src = src[max(1, checkTwins(t, start, src, room)):]
		}
	})
}

func TestBlocksStopAtEachSpecialByte(t *testing.T) {
	for b := range 256 {
		for at := range BlockSize {
			src := bytes.Repeat([]byte{'a'}, BlockInput)
			src[at] = byte(b)
			want := at
			if b >= ' ' && b <= '~' {
				want = BlockSize
			}
			if used := checkTwins(t, BlockRun{}, src, blockOutput); used != want {
				t.Fatalf("byte %#x at %d: took %d bytes, want %d", b, at, used, want)
			}
		}
	}
}
