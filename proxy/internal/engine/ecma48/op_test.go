package ecma48

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestOps(t *testing.T) {
	for sequence, want := range map[string]Op{
		"[C": {Right, true, 1, 1, nil}, "[0;7f": {Address, true, 1, 7, nil}, "[99999A": {Up, true, 65535, 1, nil},
		"[K": {EraseInRow, true, 0, 1, nil}, "[3g": {ClearStops, true, NoStops, 1, nil},
		"[g": {ClearStops, true, NoStopHere, 1, nil},
		")0": {Designate, false, 1, 1, nil}, "[6n": {AskPosition, true, 6, 1, nil}, "[>c": {AskOther, true, 1, 1, nil},
		"[5i": {StartPrinting, true, 5, 1, nil},
		"H":   {Kind: SetStop, N: StopHere}, "8": {Kind: Restore}, "#8": {FillScreen, false, 1, 1, nil},
		"Y#$":       {VT52, false, 4, 5, nil},
		"[?1;1049h": {SetModes, true, 1, 1049, []uint16{1, 1049}}, "[2 A": {Other, true, 2, 1, nil},
		"[4:3m": {Other, true, 43, 1, nil},
	} {
		p := Parser{TakesAddress: true}
		for i, b := range []byte("\x1b" + sequence) {
			if place := p.Feed(b); !place.InSequence() || (place == Final) != (i == len(sequence)) {
				t.Errorf("ESC %s: byte %d has place %d", sequence, i, place)
			}
		}
		if diff := cmp.Diff(want, p.Op()); diff != "" {
			t.Errorf("ESC %s: %s", sequence, diff)
		}
	}
}

func TestInputIsCutAfterEachSequenceThatMayStartPrinting(t *testing.T) {
	for before, after := range map[string]string{
		"i": "n", "this is 5 in prose": "", "5i": "x", "this \x1b[5i": "is", "hi\x1b[mhi\x1b[4i": "\x1b[5i",
	} {
		if got := string(UpToPrinting([]byte(before + after))); got != before {
			t.Errorf("%q is cut after %q", before+after, got)
		}
	}
}
