package traceline

import (
	"fmt"
	"hash/crc32"
	"reflect"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

// A Step is one turn of a direction's work, which is the unit in which a replay follows a real session. A read whose
// Step has only its usual values gets no note.
type Step struct {
	From policy.End    // whose input the direction carries
	Busy time.Duration // for which that end was not read since the last step, and so does not count as silent
	// Owed is by End: that direction has a timer or unfinished work, so the trace will show its next step.
	Owed        [2]bool
	Conclusions []core.Conclusion
}

// NoKeys stands for no conclusions, in a step that has hidden bytes.
const NoKeys core.Conclusion = "no keys"

// UsualConclusions are assumed for a step that has hidden bytes and names no conclusions.
var UsualConclusions = []core.Conclusion{core.Typed, core.KeyPressed}

// IsUsual reports whether a step that has input needs no note.
func (s Step) IsUsual() bool { return s.Busy == 0 && s.Owed == [2]bool{} && len(s.Conclusions) == 0 }

// String returns the text of a [Stepped] note.
func (s Step) String() string {
	words := []string{s.From.String()}
	if s.Busy != 0 {
		words = append(words, "busy for "+s.Busy.String())
	}
	for _, c := range s.Conclusions {
		words = append(words, string(c))
	}
	for end := range policy.End(2) {
		if s.Owed[end] {
			words = append(words, "then "+end.String())
		}
	}
	return strings.Join(words, ", ")
}

// ParseStep reads that text. It does not check the conclusions.
func ParseStep(text string) (s Step, err error) {
	words := strings.Split(strings.TrimSpace(text), ", ")
	s.From, err = ParseEnd(words[0])
	for _, word := range words[1:] {
		if err != nil {
			break
		}
		if name, ok := strings.CutPrefix(word, "then "); ok {
			var end policy.End
			end, err = ParseEnd(name)
			s.Owed[end] = true
		} else if length, ok := strings.CutPrefix(word, "busy for "); ok {
			s.Busy, err = time.ParseDuration(length)
		} else {
			s.Conclusions = append(s.Conclusions, core.Conclusion(word))
		}
	}
	return s, err
}

// The texts of a [Steps] note. The second may be followed by an [InputDigest].
const (
	InputShown  = "input shown"
	InputHidden = "input hidden"
)

// The texts of a [Synch] note, after the name of the end.
const (
	SynchAhead = " has urgent data ahead"
	NoSynch    = " has none"
)

// InputDigest identifies what a policy does to input, and is empty if it does nothing. A replay cannot check hidden
// input, but with this it can tell whether that would be changed in the same way.
func InputDigest(p *policy.Policy) string {
	output := p.Outputs[policy.ToHost]
	if !output.Formats() {
		return ""
	}
	digest := crc32.NewIEEE()
	if output.Map != nil {
		fmt.Fprint(digest, output.Map.To)
	}
	fmt.Fprint(digest, output.Pager != nil)
	output.Map, output.Pager, output.Rate = nil, nil, 0
	// Fields that are not set are left out, so that a key of a later release does not change the result.
	for field, value := range reflect.ValueOf(output).Fields() {
		if !value.IsZero() {
			fmt.Fprint(digest, field.Name, value)
		}
	}
	return fmt.Sprintf(", changed by %08x", digest.Sum32())
}
