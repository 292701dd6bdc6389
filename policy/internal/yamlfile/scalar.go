package yamlfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/internal/yesno"
)

// Text returns a single value as it is written. It reports false if there is none.
func (n Node) Text() (string, bool) {
	if n.yaml.Kind != yaml.ScalarNode {
		n.Fail("expected a single value, not " + n.Shown())
		return "", false
	}
	if n.IsEmpty() {
		return "", false
	}
	return strings.TrimSpace(n.yaml.Value), true
}

// Word returns a single value in lower case.
func (n Node) Word() string { return strings.ToLower(strings.TrimSpace(n.yaml.Value)) }

// Choice returns the index of the word that n holds. An empty value is the first.
func (n Node) Choice(words ...string) int {
	if n.IsEmpty() {
		return 0
	}
	i := slices.Index(words, n.Word())
	if i < 0 {
		n.Fail(fmt.Sprintf("%s is not a valid value; %s", n.Shown(), spelling.Advice(n.Word(), words)))
	}
	return max(i, 0)
}

// Boolean takes what [yesno.Parse] does.
func (n Node) Boolean() bool {
	if yes, ok := yesno.Parse(n.Word()); ok {
		return yes
	}
	return n.Choice("false", "true") == 1
}

// IsOn reports whether n says yes.
func (n Node) IsOn() bool {
	yes, _ := yesno.Parse(n.Word())
	return yes
}

// Count returns a whole number from 1 to most, or zero after a problem.
func (n Node) Count(most int) int { return n.Between(1, most) }

// Between returns a whole number from least to most, or zero after a problem.
func (n Node) Between(least, most int) int {
	value, err := strconv.Atoi(n.Word())
	if err != nil || value < least || value > most {
		n.Fail(fmt.Sprintf("expected a whole number from %d to %d, not %s", least, most, n.Shown()))
		return 0
	}
	return value
}

// IsOff reports whether n is off or 0.
func (n Node) IsOff() bool { return n.Word() == "off" || n.Word() == "0" }

// Duration returns a positive time.
func (n Node) Duration() time.Duration {
	value, err := time.ParseDuration(strings.ReplaceAll(n.Word(), " ", ""))
	if err != nil || value <= 0 {
		n.Fail("expected a positive time with its unit, such as 500ms, 30s or 2h, not " + n.Shown())
	}
	return value
}

// DurationOrOff returns zero for off.
func (n Node) DurationOrOff() time.Duration {
	if value, err := time.ParseDuration(n.Word()); n.IsOff() || err == nil && value == 0 {
		return 0
	}
	return n.Duration()
}

// Optional skips an empty value, which leaves the default.
func Optional(read func(Node)) func(Node) {
	return func(n Node) {
		if !n.IsEmpty() {
			read(n)
		}
	}
}

// UnlessOff skips a section or a path whose value is off, no or false. It does not skip 0 or f, since those may be file
// names.
func UnlessOff(read func(Node)) func(Node) {
	return func(n Node) {
		if !slices.Contains([]string{"off", "no", "false"}, n.Word()) {
			read(n)
		}
	}
}

var sizePattern = regexp.MustCompile(`^(\d{1,9}) ?(?:([kmg])(i?))?b?$`)

// Size returns a number of bytes, written as in 4096, 500kB or 64MiB.
func (n Node) Size(least int64) (size int64) {
	if match := sizePattern.FindStringSubmatch(n.Word()); match != nil {
		size, _ = strconv.ParseInt(match[1], 10, 64) // the pattern admits only numbers
		step := map[string]int64{"": 1000, "i": 1024}[match[3]]
		for range map[string]int{"k": 1, "m": 2, "g": 3}[match[2]] {
			size *= step
		}
	}
	if size < least {
		n.Fail(fmt.Sprintf("expected a size of at least %d bytes, such as 500kB or 64MiB, not %s", least, n.Shown()))
		return 0
	}
	return size
}

// ParseEach reads a list of single values.
func ParseEach[T any](n Node, parse func(string) (T, error)) (values []T) {
	for _, item := range n.Items() {
		text, ok := item.Text()
		if !ok && !item.IsEmpty() {
			continue
		}
		if value, err := parse(text); err != nil {
			item.Fail(err.Error())
		} else {
			values = append(values, value)
		}
	}
	return values
}

// File returns the text of the file that n names, or nil after a problem.
func (n Node) File() []byte {
	path, ok := n.Text()
	if !ok {
		return nil
	}
	text, err := readText(n.Resolve(path), n.reader.ReadFile)
	if err != nil {
		n.Fail(err.Error())
		return nil
	}
	return []byte(text)
}
