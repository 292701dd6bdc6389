package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"

	"github.com/hashicorp/go-multierror"
)

// A Problem is a mistake or a doubtful setting, with its position in a file.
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

func fromFile(p yamlfile.Problem) Problem {
	return Problem{File: p.File, Line: p.Line, Column: p.Column, Message: p.Message}
}

func (p Problem) inFile() yamlfile.Problem {
	return yamlfile.Problem{File: p.File, Line: p.Line, Column: p.Column, Message: p.Message}
}

// tidy sorts problems by place, and drops the repeats that aliases and shared files cause.
func tidy(found []yamlfile.Problem) []Problem {
	var problems []Problem
	for _, problem := range found {
		problems = append(problems, fromFile(problem))
	}
	slices.SortFunc(problems, compareProblems)
	return slices.Compact(problems)
}

func compareProblems(a, b Problem) int {
	return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column, cmp.Compare(a.Message, b.Message))
}

func joinProblems(problems []yamlfile.Problem) error {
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
