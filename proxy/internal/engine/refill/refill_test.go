package refill

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

func newRefiller(width uint16, flowing bool) *Refiller {
	output := &policy.Output{Refill: 40, Fold: policy.FoldWords}
	output.Options[codec.NAOL.NAOIndex()] = policy.Setting{Mode: policy.Enforce,
		Value: codec.Value{Kind: codec.Size, N: width}}
	r := New(output, &counters.Changes{}, func() bool { return flowing })
	r.Assign(stage.Conditions{Outcomes: new(output.Outcomes())})
	return r
}

func play(r *Refiller, pieces [][]byte) string {
	var out []byte
	for _, piece := range pieces {
		for used := 0; len(piece) > 0; piece = piece[used:] {
			out, used = r.Transform(out, piece, false)
		}
	}
	return string(r.Release(out, stage.StreamEnded))
}

const full = "The stair winds down into the old, dark"

// A bar stands for a line end that is joined.
func TestWhatIsJoined(t *testing.T) {
	for _, want := range []string{
		full + "|cellar, where water drips.\n",
		"  " + full + "|\x1b[1mcellar\x1b[m, where water drips.\n",
		full + "|cellar, where water drips on a big rock|all night.\n",
		full + "|the cellar that nobody ever visits.\n",
		"The stair winds down\ninto the cellar.\n",
		full + "\n\ncellar.\n",
		full + "\n  cellar.\n",
		full + "\n- cellar.\n",
		full + "\n2. The cellar.\n",
		full + "\ncellar:\twet.\n",
		full + "\ncellar    is wet.\n",
		full + "\nCommand? ",
		full + "\n\x1b[Hcellar.\n",
		full + "\ncellar.\r______\n",
		full + "\nswitchport mode trunk\n",
		full + " and far too long\ncellar.\n",
		"The stair winds down into the old, half-\nlit cellar.\n",
		"The wind came down upon the silent hill,\nAnd all the little birds were still.\n",
		"total 1024 for 12 in 2026-12-25 10:00:01\ntotal 2048 for 13 in 2026-12-25 10:00:02\n",
		"snmp location in the second floor closet\nsnmp contact the people at the help desk\n",
		"apple pear plum cherry grape melon lemon\norange banana mango papaya guava quince\n",
	} {
		for _, end := range []string{"\n", "\r\n", "\n\r", "\r\x00\r\n"} {
			in := strings.NewReplacer("|", end, "\n", end).Replace(want)
			for name, cut := range testkit.Cuts() {
				got := play(newRefiller(30, true), cut([]byte(in)))
				if got != strings.NewReplacer("|", " ", "\n", end).Replace(want) {
					t.Errorf("%s: %q gave %q", name, in, got)
				}
			}
		}
	}
}

func TestWhenNothingIsJoined(t *testing.T) {
	const in = full + "\ncellar.\n"
	for why, r := range map[string]*Refiller{"wide enough": newRefiller(40, true), "drawn": newRefiller(30, false)} {
		if got := play(r, [][]byte{[]byte(in)}); got != in {
			t.Errorf("%s: got %q", why, got)
		}
	}
	for why, interrupt := range map[string]func(r *Refiller, out []byte) []byte{
		"a prompt": func(r *Refiller, out []byte) []byte { return r.Release(out, stage.Silent) },
		"typed":    func(r *Refiller, out []byte) []byte { r.Hear(stage.Typed); return out },
	} {
		r := newRefiller(30, true)
		out, _ := r.Transform(nil, []byte(in[:4]), false)
		if got := string(interrupt(r, out)) + play(r, [][]byte{[]byte(in[4:])}); got != in {
			t.Errorf("%s: got %q", why, got)
		}
	}
}

func TestOnlyLineEndsAndBlanksChange(t *testing.T) {
	visible := strings.NewReplacer(" ", "", "\r", "", "\n", "", "\x00", "").Replace
	fragments := slices.Concat(testkit.TextFragments, slices.Repeat([]string{full + "\r\n", "  cellar.\n"}, 30))
	testkit.Property(t, func(t *rapid.T) {
		in := testkit.Joined(fragments...).Draw(t, "text")
		if got := play(newRefiller(30, true), [][]byte{in}); visible(got) != visible(string(in)) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestEveryCommonWordHasItsOwnPlace(t *testing.T) {
	for word := range strings.FieldsSeq(commonWordList) {
		if letters, _ := nextWord([]byte(word)); !isCommon(letters) {
			t.Errorf("%q is not found", word)
		}
	}
}
