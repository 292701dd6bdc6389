package traceline

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/naoproxy/naoproxy/policy"
)

// A Choice is what decided a session's policy, beside the addresses in its [Opened] note.
type Choice struct {
	Route, Rule string
	Terminal    *string // nil if the client was not asked
	LineRates   [2]int  // by End: the characters a second that a serial line takes
}

// String returns the text of a [Chosen] note.
func (c Choice) String() string {
	parts := []string{fmt.Sprintf("route %+q", c.Route)}
	if c.Rule != "" {
		parts = append(parts, fmt.Sprintf("rule %+q", c.Rule))
	}
	if c.Terminal != nil {
		parts = append(parts, fmt.Sprintf("terminal %+q", *c.Terminal))
	}
	for end, rate := range c.LineRates {
		if rate > 0 {
			parts = append(parts, fmt.Sprintf(`%s_rate "%d"`, policy.End(end), rate))
		}
	}
	return strings.Join(parts, ", ")
}

var choicePart = regexp.MustCompile(`^(\w+) ("(?:[^"\\]|\\.)*")(?:, |\s*$)`)

// ParseChoice reads that text.
func ParseChoice(text string) (Choice, error) {
	var c Choice
	for text != "" {
		part := choicePart.FindStringSubmatch(text)
		if part == nil {
			return c, errors.New(`write each fact as in: route "lab", terminal "vt100"`)
		}
		text = text[len(part[0]):]
		value, err := strconv.Unquote(part[2])
		switch part[1] {
		case "route":
			c.Route = value
		case "rule":
			c.Rule = value
		case "terminal":
			c.Terminal = &value
		case "client_rate":
			c.LineRates[policy.Client], err = strconv.Atoi(value)
		case "host_rate":
			c.LineRates[policy.Host], err = strconv.Atoi(value)
		default:
			err = fmt.Errorf("%.40q is nothing that chooses a policy", part[1])
		}
		if err != nil {
			return c, err
		}
	}
	return c, nil
}
