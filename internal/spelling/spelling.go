// Package spelling finds what a mistyped word was meant to be.
package spelling

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate for which word is most likely a typo.
func Nearest(word string, candidates []string) (best string, ok bool) {
	const longestWord = 40
	if len(word) > longestWord {
		return "", false
	}
	word = strings.ToLower(word)
	limit := 1 + max(1, len(word)/4)
	for _, candidate := range candidates {
		if distance := slips(word, strings.ToLower(candidate)); distance < limit {
			best, ok, limit = candidate, true, distance
		}
	}
	return best, ok
}

// slips counts two letters that have changed places as one.
func slips(word, meant string) int {
	distance := levenshtein.ComputeDistance(word, meant)
	if distance == 2 &&
		slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(meant)))) {
		return 1
	}
	return distance
}

// Closest returns the candidate that is most like word, however far off it is. There must be one.
func Closest(word string, candidates []string) string {
	return slices.MinFunc(candidates, func(a, b string) int { return slips(word, a) - slips(word, b) })
}

// Advice suggests the candidate for which word is a typo. If there is none, it lists them all.
func Advice(word string, candidates []string) string {
	if best, ok := Nearest(word, candidates); ok {
		return fmt.Sprintf("did you mean %q?", best)
	}
	return "allowed: " + strings.Join(candidates, ", ")
}
