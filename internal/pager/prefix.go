package pager

import (
	"regexp"
	"regexp/syntax"
)

// MayStart reports whether text is the start of something that a pattern matches. Package regexp
// has no partial match, so this steps through the pattern's program, and takes each anchor as met.
func MayStart(pattern *regexp.Regexp, text []byte) bool {
	parsed, err := syntax.Parse(pattern.String(), syntax.Perl)
	if err != nil {
		return false
	}
	program, _ := syntax.Compile(parsed.Simplify()) // it never fails
	states := []uint32{uint32(program.Start)}
	for _, r := range string(text) {
		var next []uint32
		seen := make([]bool, len(program.Inst))
		for i := 0; i < len(states); i++ {
			if seen[states[i]] {
				continue
			}
			seen[states[i]] = true
			switch step := &program.Inst[states[i]]; step.Op {
			case syntax.InstAlt, syntax.InstAltMatch:
				states = append(states, step.Out, step.Arg)
			case syntax.InstCapture, syntax.InstEmptyWidth, syntax.InstNop:
				states = append(states, step.Out)
			case syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
				if step.MatchRune(r) {
					next = append(next, step.Out)
				}
			case syntax.InstMatch, syntax.InstFail:
			}
		}
		states = next
	}
	return len(states) > 0
}
