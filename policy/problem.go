package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/hashicorp/go-multierror"
)

// A Problem is a mistake or a doubtful setting, and where it stands.
type Problem struct {
	File         string // or the Source of an [Override]
	Line, Column int    // from 1; zero if the problem has no place in a file
	Message      string
}

// Error returns "file:line:column: message".
func (p Problem) Error() string {
	switch {
	case p.Line > 0:
		return fmt.Sprintf("%s:%d:%d: %s", p.File, p.Line, p.Column, p.Message)
	case p.File != "":
		return p.File + ": " + p.Message
	}
	return p.Message
}

// tidy sorts problems by place, and drops the repeats that aliases and shared files cause.
func tidy(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column, cmp.Compare(a.Message, b.Message))
	})
	return slices.Compact(problems)
}

func joinProblems(problems []Problem) error {
	all := &multierror.Error{ErrorFormat: func(errs []error) string {
		lines := make([]string, len(errs))
		for i, err := range errs {
			lines[i] = err.Error()
		}
		return strings.Join(lines, "\n")
	}}
	for _, problem := range tidy(problems) {
		all = multierror.Append(all, problem)
	}
	return all.ErrorOrNil()
}

// nearest returns the candidate that word is most likely a slip for.
func nearest(word string, candidates []string) (best string, ok bool) {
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

// advice names the nearest candidate, if one is near, and then all of them.
func advice(word string, candidates []string) string {
	allowed := "allowed: " + strings.Join(candidates, ", ")
	if best, ok := nearest(word, candidates); ok {
		return fmt.Sprintf("did you mean %q? (%s)", best, allowed)
	}
	return allowed
}
