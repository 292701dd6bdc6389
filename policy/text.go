package policy

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/pager"
)

// An unfinished rendered line is sent once the sender has been silent for the settle time, or after MaxHold at the
// latest.
const (
	DefaultSettleTime = 20 * time.Millisecond
	MaxHold           = 250 * time.Millisecond
)

// A Charset is the usual name of a character set, as naoproxy check prints it: "cp437", "koi8-r",
// "shift-jis". The zero value is UTF-8.
type Charset string

// A CharMap replaces single characters, outside escape sequences.
type CharMap struct {
	To map[rune]string
}

// A Case is what becomes of letters.
type Case uint8

// The values of the key case.
const (
	KeepCase Case = iota
	UpperCase
	LowerCase
)

var caseWords = []string{"keep", "upper", "lower"}

// String returns the word that a policy uses for c.
func (c Case) String() string { return caseWords[c] }

// A Fold is what becomes of a line that is longer than the width.
type Fold uint8

// The values of the key fold.
const (
	FoldCharacters Fold = iota
	FoldWords
	Truncate
)

var foldWords = []string{"characters", "words", "truncate"}

// String returns the word that a policy uses for f.
func (f Fold) String() string { return foldWords[f] }

// AutoIndent as [Output.FoldIndent] gives a continuation line the indentation of the line that it continues.
const AutoIndent = -1

// A LineEnd is what every kind of line end becomes.
type LineEnd uint8

// The values of the key line_end.
const (
	KeepLineEnds LineEnd = iota
	EndWithCRLF
	EndWithCR
	EndWithLF
)

var lineEndWords = []string{"keep", "crlf", "cr", "lf"}

// String returns the word that a policy uses for e.
func (e LineEnd) String() string { return lineEndWords[e] }

// A Pager says which prompts the proxy answers, and how.
type Pager struct {
	Prompts []*regexp.Regexp          // each is tried on the whole line; none means those of the usual devices
	Send    string                    // empty means a space
	Also    []*regexp.Regexp          // beside those
	Sends   map[*regexp.Regexp]string // for the patterns that have a key of their own
}

// IsPrompt reports whether a whole line is a prompt, with or without the blanks around it.
func (p *Pager) IsPrompt(line []byte) bool { return p.Answer(line) != "" }

// Answer returns the key for a line that is a prompt, and "" for any other.
func (p *Pager) Answer(line []byte) string {
	trimmed := bytes.TrimSpace(line)
	if len(trimmed) == 0 {
		return ""
	}
	for _, prompt := range slices.Concat(p.Also, p.Prompts) {
		if len(prompt.Find(trimmed)) == len(trimmed) || len(prompt.Find(line)) == len(line) {
			return cmp.Or(p.Sends[prompt], p.Send, " ")
		}
	}
	if len(p.Prompts) == 0 && pager.IsPrompt(line) {
		return cmp.Or(p.Send, " ")
	}
	return ""
}
