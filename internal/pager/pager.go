// Package pager knows a pager's prompt by its shape. Each function takes a whole line.
package pager

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// The capture groups are the key hints inside the dashes, and those after them.
	dashedMore  = regexp.MustCompile(`^<?-+ ?\(? ?more\b([^-]*(?:-[a-z][^-]*)*)-+>?(.*)$`)
	dashedStart = regexp.MustCompile(`^<?-* ?\(? ?(?:m|mo|mor|more\b.*)?$`)
	goesOn      = regexp.MustCompile(`\b(?:space|spacebar|any key|any other key|down)\b`)
	namesAKey   = regexp.MustCompile(`\d%|\b(?:q|quit|space|spacebar|enter|return|ctrl|control|esc|key)\b`)
	question    = regexp.MustCompile(`\?\W*$|\b(?:y/n|y|yes|no|confirm|sure)\b|[#$]$`)
	status      = regexp.MustCompile(`^(?:\S+ )?(?:lines \d+-\d+|byte \d+)(?:/\d+)?(?: \d+%)?$`)
	logMessage  = regexp.MustCompile(`\d:\d\d:\d\d|%\w+[-/]|^\s*\[ *\d+\.\d+\]|^\s*$`)
)

// hintWords holds every word that a key hint may contain, apart from single letters. None of them names an action on
// the device.
var hintWords = strings.Fields(`
	all and any bar break bytes continue control cr ctrl display down dump enter entry esc exit for help hit key
	keys left line lines more next of one or other page pageup press previous print quit refresh repeat return right
	screen scroll search show space spacebar stop the to type uit up`)

func normal(line []byte) string { return strings.ToLower(string(bytes.TrimSpace(line))) }

// otherWords returns the words of text that are no part of a hint.
func otherWords(text string) []string {
	return slices.DeleteFunc(strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r)
	}), func(word string) bool {
		return len(word) == 1 || slices.Contains(hintWords, word)
	})
}

// IsPrompt is true of "more" between dashes with any hints about keys, and of hints alone
// that say both how to go on and how to quit. It is never true of a question.
func IsPrompt(line []byte) bool {
	text := normal(line)
	if !strings.Contains(text, "more") && !strings.Contains(text, "quit") || question.MatchString(text) {
		return false
	}
	if parts := dashedMore.FindStringSubmatch(text); parts != nil {
		hints := strings.Trim(parts[1]+" "+parts[2], " ()")
		return hints == "" || namesAKey.MatchString(hints) && len(otherWords(hints)) <= 1
	}
	return strings.Contains(text, "quit") && goesOn.MatchString(text) && len(otherWords(text)) == 0
}

// IsStatus reports whether a line is a position in a file, as less shows it. Such a line is a prompt only if it is in
// reverse video.
func IsStatus(line []byte) bool { return status.MatchString(normal(line)) }

// MayStartPrompt reports whether more text could make the line a prompt.
func MayStartPrompt(line []byte) bool {
	text := normal(line)
	if dashedStart.MatchString(text) {
		return text != ""
	}
	// The last word may be unfinished. A command prompt ends in a sign such as # or >, and must not be delayed.
	others := otherWords(text)
	cutShort := len(others) == 1 && strings.HasSuffix(text, others[0]) &&
		slices.ContainsFunc(hintWords, func(word string) bool { return strings.HasPrefix(word, others[0]) })
	starts := slices.ContainsFunc([]string{"press ", "more", "ctrl", "hit ", "type ", "lines ", "--"},
		func(start string) bool {
			return strings.HasPrefix(text, start) || strings.HasPrefix(start, text)
		})
	return starts && (len(others) == 0 || cutShort) && !question.MatchString(text)
}

// IsLogMessage reports whether a line is an unsolicited message from a device, with a time or a facility. The empty
// lines around such a message count too.
func IsLogMessage(line []byte) bool { return logMessage.Match(line) }

// Shape returns what stays the same from one prompt of a pager to the next.
func Shape(line []byte) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) || r == ' ' {
			return -1
		}
		return r
	}, string(line))
}
