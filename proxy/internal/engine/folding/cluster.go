package folding

import (
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	"github.com/rivo/uniseg"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A cluster that has grown to so many bytes ends, so that no text can keep a line from folding.
const maxCluster = 64

// A Cluster is the last grapheme cluster of some text: what a reader takes for one character.
type Cluster []byte

// StartsCluster reports whether a character is known to start a cluster, whatever comes before it.
func StartsCluster(r rune) bool {
	// The commonest letters are spared the search.
	return r < utf8.RuneSelf || r >= 'à' && r <= 'ö' || isCommonHan(r) ||
		unicode.In(r, unicode.Latin, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Cyrillic) &&
			scan.CellsOf(r) > 0
}

// continuesWith reports whether a whole character, or an invalid byte, would join the cluster.
func (c *Cluster) continuesWith(char []byte) bool {
	size := len(*c)
	if r, _ := utf8.DecodeRune(char); len(char) == 1 || size == 0 || size >= maxCluster || StartsCluster(r) {
		return false
	}
	both := append(*c, char...)
	*c = both[:size]
	first, _, _ := graphemes.SplitFunc(both, true) // it has no errors
	return first > size
}

// Add appends a character to the cluster, or starts a new cluster with it.
func (c *Cluster) Add(char []byte) {
	if !c.continuesWith(char) {
		*c = (*c)[:0]
	}
	*c = append(*c, char...)
}

// Restart starts a cluster for an ASCII or invalid byte. Which byte does not matter, only that marks can join it.
func (c *Cluster) Restart() { *c = append((*c)[:0], 'a') }

// AddText makes it the last cluster of some whole characters. It looks only at their end.
func (c *Cluster) AddText(text []byte) {
	start := len(text)
	for start > 0 {
		r, size := utf8.DecodeLastRune(text[:start])
		if start -= size; size == 1 || StartsCluster(r) {
			break
		}
	}
	for text = text[start:]; len(text) > 0; {
		_, size := utf8.DecodeRune(text)
		if size == 1 {
			c.Restart()
		} else {
			c.Add(text[:size])
		}
		text = text[size:]
	}
}

// RoomFor returns the columns that must be free before a character. The rest of a cluster needs none,
// since no fold may come before it, and the first half of a flag needs those of both halves.
func (c *Cluster) RoomFor(char []byte, cells int) int {
	if cells == 0 || c.continuesWith(char) {
		return 0
	}
	if r, _ := utf8.DecodeRune(char); unicode.Is(unicode.Regional_Indicator, r) {
		return 2
	}
	return cells
}

// allowsFoldBefore reports whether a line may be folded between the cluster and a character, with no blank
// between them. That is so after a zero-width space, and in East Asian text wherever UAX #14 allows it.
// Korean is written with spaces, and folds only at those.
func (c *Cluster) allowsFoldBefore(char []byte) bool {
	const zeroWidthSpace, firstMark = '\u200b', '\u0300'
	if len(*c) <= 1 && len(char) == 1 || len(*c) == 0 {
		return false
	}
	last, _ := utf8.DecodeRune(*c)
	next, _ := utf8.DecodeRune(char)
	// These two cases are common enough to be spared the searches.
	if isCommonHan(last) && isCommonHan(next) && len(*c) == len(char) {
		return true
	} else if last < firstMark && next < firstMark {
		return false
	}
	isKorean := unicode.Is(unicode.Hangul, last) || unicode.Is(unicode.Hangul, next)
	isWide := scan.CellsOf(last) == 2 || scan.CellsOf(next) == 2
	if last != zeroWidthSpace && (isKorean || !isWide) || c.continuesWith(char) {
		return false
	}
	first, _, _, _ := uniseg.FirstLineSegment(append(*c, char...), -1)
	return len(first) == len(*c)
}

func isCommonHan(r rune) bool { return r >= 0x4e00 && r <= 0x9fff }
