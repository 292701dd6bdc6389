package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

// text returns a single value as it is written. It reports false if there is none.
func (n node) text() (string, bool) {
	if n.yaml.Kind != yaml.ScalarNode {
		n.fail("expected a single value, not " + n.shown())
		return "", false
	}
	if n.isEmpty() {
		return "", false
	}
	return strings.TrimSpace(n.yaml.Value), true
}

func (n node) word() string { return strings.ToLower(strings.TrimSpace(n.yaml.Value)) }

// choice returns the index of the word that n holds. An empty value is the first.
func (n node) choice(words ...string) int {
	if n.isEmpty() {
		return 0
	}
	i := slices.Index(words, n.word())
	if i < 0 {
		n.fail(fmt.Sprintf("%s is not a valid value; %s", n.shown(), advice(n.word(), words)))
	}
	return max(i, 0)
}

func (n node) boolean() bool {
	switch n.word() {
	case "yes", "on":
		return true
	case "no", "off":
		return false
	}
	return n.choice("false", "true") == 1
}

// count returns a whole number from 1 to most, or zero after a problem.
func (n node) count(most int) int {
	value, err := strconv.Atoi(n.word())
	if err != nil || value < 1 || value > most {
		n.fail(fmt.Sprintf("expected a whole number from 1 to %d, not %s", most, n.shown()))
		return 0
	}
	return value
}

func (n node) isOff() bool { return n.word() == "off" || n.word() == "0" }

func (n node) duration() time.Duration {
	value, err := time.ParseDuration(strings.ReplaceAll(n.word(), " ", ""))
	if err != nil || value <= 0 {
		n.fail("expected a positive time with its unit, such as 500ms, 30s or 2h, not " + n.shown())
	}
	return value
}

func (n node) durationOrOff() time.Duration {
	if value, err := time.ParseDuration(n.word()); n.isOff() || err == nil && value == 0 {
		return 0
	}
	return n.duration()
}

// optional skips an empty value, which leaves the default.
func optional(read func(node)) func(node) {
	return func(n node) {
		if !n.isEmpty() {
			read(n)
		}
	}
}

// parseEach reads a list of single values.
func parseEach[T any](n node, parse func(string) (T, error)) (values []T) {
	for _, item := range n.items() {
		text, ok := item.text()
		if !ok && !item.isEmpty() {
			continue
		}
		if value, err := parse(text); err != nil {
			item.fail(err.Error())
		} else {
			values = append(values, value)
		}
	}
	return values
}
