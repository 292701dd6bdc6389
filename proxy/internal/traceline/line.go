// Package traceline writes and reads what surrounds the bytes on a line of a trace: its time, session and ends, or a
// note.
package traceline

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

// Clock is the layout of a line's time.
const Clock = "15:04:05.000"

// Notes start with these words.
const (
	Opened    = "opened: "
	Closed    = "closed: "
	Gap       = "gap: "
	With      = "with: "   // facts about the ends that their bytes do not show
	Window    = "window: " // as it is known outside Telnet
	Ended     = "end of input: "
	Dropped   = "dropped: "            // the keys that were waiting, on a shared console
	Dismissed = "ended by the proxy: " // only the line that tells the client so follows
	Console   = "console: "            // what a shared console says about the output that follows
	Answer    = "answer: "             // keys that the proxy itself types on a shared console
	Command   = "command: "            // the key that a client has typed after its escape
	Chosen    = "chosen by: "          // what a config needs to choose the policy again
	Steps     = "steps: "              // the trace has every step of this session
	Stepped   = "step: "               // what the bytes of the next step do not show
	Lost      = "lost: "               // nothing more can be sent to that end
	Synch     = "synch: "              // whether urgent data lies ahead of an end's input
)

// WindowSize is the layout of the rest of a [Window] note.
const WindowSize = "%d by %d"

// The bytes of a line start in this column of its ends.
const endsWidth = 16

// From returns the start of a line of bytes that came from an end.
func From(end policy.End) string { return fmt.Sprintf("%-*s", endsWidth, end.String()+" > proxy") }

// To returns the start of a line of bytes that left for an end.
func To(end policy.End) string { return fmt.Sprintf("%-*s", endsWidth, "proxy > "+end.String()) }

// A Kind is what a line holds.
type Kind uint8

// The kinds.
const (
	Comment Kind = iota // or an empty line
	Received
	Sent
	Note
)

// A Line is one line of a trace, of which the time and the session may be left out.
type Line struct {
	Kind    Kind
	Time    time.Duration // since midnight
	HasTime bool
	Session string // such as "#1"
	End     policy.End
	Note    string // the word that starts one
	Text    string // the bytes in their notation, or the rest of the note
}

var (
	start   = regexp.MustCompile(`^\s*(?:(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?)\s+)?(?:(#\d+)\s+)?`)
	ends    = regexp.MustCompile(`^(?i:(host|client)\s*>\s*proxy|proxy\s*>\s*(host|client))(?:[ \t]|$)`)
	comment = regexp.MustCompile(`^\s*(?:#(?:\D|$)|$)`)
)

// Parse reads a line. Text is always a suffix of the line, even after an error.
func Parse(text string) (Line, error) {
	if comment.MatchString(text) {
		return Line{}, nil
	}
	parts := start.FindStringSubmatch(text)
	line := Line{HasTime: parts[1] != "", Session: parts[4], Text: text[len(parts[0]):]}
	if line.HasTime {
		// The pattern admits only numbers.
		line.Time, _ = time.ParseDuration(parts[1] + "h" + parts[2] + "m" + parts[3] + "s")
	}
	if match := ends.FindStringSubmatch(line.Text); match != nil {
		line.Kind = Received
		if match[2] != "" {
			line.Kind = Sent
		}
		line.End, _ = ParseEnd(match[1] + match[2])
		line.Text = line.Text[len(match[0]):]
		// Blanks past the usual column are data.
		for column := len(match[0]); column < endsWidth; column++ {
			line.Text = strings.TrimPrefix(line.Text, " ")
		}
		return line, nil
	}
	for _, word := range [...]string{
		Opened, Closed, Gap, With, Window, Ended, Dropped, Dismissed, Console, Answer, Command,
		Chosen, Steps, Stepped, Lost, Synch,
	} {
		if rest, ok := strings.CutPrefix(line.Text, word); ok {
			line.Kind, line.Note, line.Text = Note, word, rest
			return line, nil
		}
	}
	return line,
		fmt.Errorf(`expected "host > proxy", "client > proxy", "proxy > host" or "proxy > client", not %.40q; `+
			"if this is a line of the proxy's log, remove the log lines", line.Text)
}

// ParseEnd reads the name of an end.
func ParseEnd(name string) (policy.End, error) {
	for end := range policy.End(2) {
		if strings.EqualFold(strings.TrimSpace(name), end.String()) {
			return end, nil
		}
	}
	return 0, errors.New("expected host or client, not " + strconv.Quote(name))
}
