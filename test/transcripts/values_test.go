package transcripts

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
)

// An effect is what the receiver gets for an option's sample. A "|" is where output is held for a key.
type effect struct{ word, output string }

// An optionCase has each value of one option. Those missing from 1 to 254 are invalid.
type optionCase struct {
	option, key, field string
	sample             string
	values             map[int]effect
}

// These are the smallest and largest counts, one in between, and every value that has a meaning of its own.
var wireValues = []int{0, 1, 3, 250, 251, 252, 253, 254, 255}

// policyValue is the one that the policy holds while an endpoint suggests another.
const policyValue = 3

func controlCase(option, key, control string, words map[int]effect) optionCase {
	c := optionCase{option, key, "action: %s", "ab" + control + "c", words}
	partner := ""
	if control == "\r" {
		partner = "\x00"
	}
	for _, n := range wireValues[1:4] {
		c.values[n] = effect{fmt.Sprint("pad: ", n), "ab" + control + partner + strings.Repeat("\x00", n) + "c"}
	}
	c.values[252], c.values[254] = effect{"discard", "abc"}, effect{"wait", "ab" + control + partner + "|c"}
	return c
}

func countCase(option, key, field, sample string, last int, output func(n int) string) optionCase {
	c := optionCase{option, key, field, sample, map[int]effect{}}
	for _, n := range wireValues[1:] {
		if n <= last {
			c.values[n] = effect{strconv.Itoa(n), output(n)}
		}
	}
	if last == 253 {
		c.values[254] = effect{"unlimited", sample}
	}
	return c
}

func optionCases() []optionCase {
	times := strings.Repeat
	return []optionCase{
		controlCase("NAOCRD", "carriage_return", "\r", map[int]effect{}),
		controlCase("NAOHTD", "horizontal_tab", "\t", map[int]effect{
			251: {"space", "ab c"}, 253: {"simulate", "ab      c"},
		}),
		controlCase("NAOFFD", "formfeed", "\f", map[int]effect{
			251: {"newline", "ab\r\nc"}, 253: {"simulate", "ab" + times("\n", 66) + "c"},
		}),
		controlCase("NAOVTD", "vertical_tab", "\v", map[int]effect{
			251: {"newline", "ab\r\nc"}, 253: {"simulate", "ab\nc"},
		}),
		controlCase("NAOLFD", "linefeed", "\n", map[int]effect{253: {"simulate", "ab\r\n  c"}}),
		countCase("NAOHTS", "horizontal_stops", "stops: [%s]", "\ta", 250, func(n int) string {
			return times(" ", max(1, n-1)) + "a"
		}),
		countCase("NAOVTS", "vertical_stops", "stops: [%s]", "\va", 250, func(n int) string {
			return times("\n", map[int]int{1: 66, 3: 2, 250: 1}[n]) + "a"
		}),
		countCase("NAOL", "line_width", "columns: %s", times("x", 255), 253, func(n int) string {
			return times(times("x", n)+"\r\n", 254/n) + times("x", 255-254/n*n)
		}),
		countCase("NAOP", "page_size", "pause: true, lines: %s", times("\n", 255), 253, func(n int) string {
			return times("\n", max(1, n-1)) + "|" + times("\n", 255-max(1, n-1))
		}),
	}
}

// A scene writes a transcript in terms of sender and receiver, for either direction.
type scene struct {
	optionCase
	mode  string
	lines []string
}

func (s *scene) say(lines ...string) { s.lines = append(s.lines, lines...) }

func (s *scene) sayIf(condition bool, lines ...string) {
	if condition {
		s.say(lines...)
	}
}

func (s *scene) policy(value int) {
	setting := s.values[value].word
	if !strings.HasPrefix(setting, "pad") {
		setting = fmt.Sprintf(s.field, setting)
	}
	s.say(fmt.Sprintf("policy {DIRECTION: {%s: {%s, mode: %s}}}", s.key, setting, s.mode))
}

// prints sends the sample, and expects the effect of a value: none for 0.
func (s *scene) prints(value int) {
	output := s.sample
	if value != 0 {
		output = s.values[value].output
	}
	first, rest, held := strings.Cut(output, "|")
	s.say("SENDER sends "+strconv.Quote(s.sample), "RECEIVER gets "+strconv.Quote(first))
	s.sayIf(held, "RECEIVER closes", "SENDER gets EOF", "RECEIVER gets "+strconv.Quote(rest))
}

// suggested returns the value that the proxy works with after an end has said v.
func (s *scene) suggested(v int) int {
	if _, specific := s.values[v]; specific && s.mode == "fallback" {
		return v
	}
	return policyValue
}

func (s *scene) isSuggestion(v int) bool {
	_, specific := s.values[v]
	return specific || v == 255
}

func (s *scene) fromSender(v int) {
	s.policy(policyValue)
	s.say("SENDER sends [DO OPT]")
	value, work := fmt.Sprintf("[OPT DS %d]", v), s.suggested(v)
	switch s.mode {
	case "pass":
		s.say("RECEIVER gets [DO OPT]", "SENDER sends "+value, "RECEIVER gets "+value)
		work = 0
	case "refuse":
		s.say("SENDER gets [WONT OPT]", "SENDER sends "+value)
	case "enforce":
		s.say("SENDER gets [WILL OPT] [OPT DR 0]", "SENDER sends "+value)
	default:
		s.sayIf(s.mode == "fallback", "SENDER gets [WILL OPT]")
		s.sayIf(s.mode == "rewrite", "SENDER gets [WILL OPT] [OPT DR 3]")
		s.say("RECEIVER gets [DO OPT]", "RECEIVER sends [WONT OPT]", "SENDER sends "+value)
		s.sayIf(s.isSuggestion(v), "SENDER gets [OPT DR 0]")
		s.sayIf(v == 0 && s.mode == "fallback", "SENDER gets [OPT DR 255]")
		if v == 0 {
			work = 0
		}
	}
	s.prints(work)
}

func (s *scene) fromReceiver(v int) {
	s.policy(policyValue)
	s.say("RECEIVER sends [WILL OPT]")
	value, work := fmt.Sprintf("[OPT DR %d]", v), s.suggested(v)
	switch s.mode {
	case "pass":
		s.say("SENDER gets [WILL OPT]", "RECEIVER sends "+value, "SENDER gets "+value)
		work = 0
	case "refuse":
		s.say("RECEIVER gets [DONT OPT]", "RECEIVER sends "+value)
	case "enforce":
		s.say("RECEIVER gets [DO OPT] [OPT DS 0]", "RECEIVER sends "+value)
	default:
		s.sayIf(s.mode == "fallback", "RECEIVER gets [DO OPT]")
		s.sayIf(s.mode == "rewrite", "RECEIVER gets [DO OPT] [OPT DS 3]")
		s.say("SENDER gets [WILL OPT]", "SENDER sends [DONT OPT]", "RECEIVER sends "+value)
		s.sayIf(s.isSuggestion(v), "RECEIVER gets [OPT DS 0]")
		s.sayIf(v == 0 && s.mode == "fallback", "RECEIVER gets [OPT DS 255]")
		if !s.isSuggestion(v) {
			work = 0
		}
	}
	s.prints(work)
}

func (s *scene) fromPolicy(v int) {
	if s.policy(v); s.mode == "pass" {
		v = 0
	}
	s.prints(v)
}

func (s *scene) playBothWays(t *testing.T) {
	t.Helper()
	for _, roles := range [][3]string{{"to_client", "host", "client"}, {"to_host", "client", "host"}} {
		cast := strings.NewReplacer("DIRECTION", roles[0], "SENDER", roles[1], "RECEIVER", roles[2], "OPT", s.option)
		play(t, cast.Replace(strings.Join(s.lines, "\n")))
	}
}

func TestEachValueOfEachOptionInEachMode(t *testing.T) {
	sources := map[string]func(*scene, int){
		"sender": (*scene).fromSender, "receiver": (*scene).fromReceiver, "policy": (*scene).fromPolicy,
	}
	for _, c := range optionCases() {
		for _, mode := range []string{"pass", "fallback", "rewrite", "enforce", "refuse"} {
			t.Run(c.option+"/"+mode, func(t *testing.T) {
				t.Parallel()
				for _, v := range wireValues {
					for source, write := range sources {
						if _, specific := c.values[v]; specific || source != "policy" {
							s := scene{optionCase: c, mode: mode}
							write(&s, v)
							s.playBothWays(t)
						}
					}
				}
			})
		}
	}
}
