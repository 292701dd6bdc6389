// Package spelling finds what a mistyped word was meant to be.
package spelling

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate that word is most likely a slip for.
func Nearest(word string, candidates []string) (best string, ok bool) {
	const longestWord = 40
	if len(word) > longestWord {
		return "", false
	}
	word = strings.ToLower(word)
	limit := 2 + len(word)/4
	for _, candidate := range candidates {
		if distance := levenshtein.ComputeDistance(word, strings.ToLower(candidate)); distance < limit {
			best, ok, limit = candidate, true, distance
		}
	}
	return best, ok
}

// Advice names the nearest candidate, if one is near, and then all of them.
func Advice(word string, candidates []string) string {
	allowed := "allowed: " + strings.Join(candidates, ", ")
	if best, ok := Nearest(word, candidates); ok {
		return fmt.Sprintf("did you mean %q? (%s)", best, allowed)
	}
	return allowed
}
