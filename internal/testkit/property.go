// Package testkit holds what the tests of several packages share.
package testkit

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// A Cut splits a stream into reads.
type Cut func([]byte) [][]byte

// Cuts returns the ways in which every stream is tried: whole, bytewise and in seeded random pieces.
func Cuts() map[string]Cut {
	random := rand.New(rand.NewPCG(652, 658))
	return map[string]Cut{
		"whole":    func(b []byte) [][]byte { return [][]byte{b} },
		"bytewise": func(b []byte) [][]byte { return slices.Collect(slices.Chunk(b, 1)) },
		"random": func(b []byte) (pieces [][]byte) {
			for len(b) > 0 {
				n := 1 + random.IntN(min(len(b), 1<<random.IntN(10)))
				pieces, b = append(pieces, b[:n]), b[n:]
			}
			return pieces
		},
	}
}

// Property checks a property with a fixed seed, unless -rapid.seed or -rapid.checks say otherwise.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	for name, value := range map[string]string{"rapid.seed": "854", "rapid.checks": "500", "rapid.nofailfile": "true"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			if err := f.Value.Set(value); err != nil {
				t.Fatal(err)
			}
		}
	}
	rapid.Check(t, property)
}

// Joined generates streams made of the given fragments and some arbitrary bytes.
func Joined(fragments ...string) *rapid.Generator[[]byte] {
	known := rapid.Map(rapid.SampledFrom(fragments), func(s string) []byte { return []byte(s) })
	fragment := rapid.OneOf(known, known, known, rapid.SliceOfN(rapid.Byte(), 1, 2))
	return rapid.Custom(func(t *rapid.T) []byte {
		n := rapid.IntRange(0, 200).Draw(t, "fragments")
		return bytes.Join(rapid.SliceOfN(fragment, n, n).Draw(t, "stream"), nil)
	})
}

var examples = flag.Int("examples", 60, "how many seeds a property gets when another program is its judge")

// Examples returns how many seeds to try, where each is too slow for [Property].
func Examples() int { return *examples }
