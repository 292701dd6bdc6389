// Package replay plays a trace through the core, on a simulated clock.
package replay

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

const (
	maxLineLength = 1 << 20
	day           = 24 * time.Hour
)

// A player follows a file, and the sessions that are open at its present line.
type player struct {
	out      *bufio.Writer
	name     string
	policy   *policy.Policy
	check    bool
	scratch  []byte
	sessions map[string]*session

	number   int           // of the line
	now      time.Duration // its time, which runs on past midnight
	hasTime  bool
	compared bool // some line has said what the proxy should send
}

// Run is as proxy.Replay describes it.
func Run(out io.Writer, name string, trace io.Reader, p *policy.Policy, check bool) error {
	pl := &player{out: bufio.NewWriter(out), name: name, policy: p, check: check, scratch: make([]byte, 64<<10), sessions: map[string]*session{}}
	err := pl.play(trace)
	return cmp.Or(err, pl.out.Flush())
}

func (pl *player) play(trace io.Reader) error {
	lines := bufio.NewScanner(transform.NewReader(trace, xunicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxLineLength)
	for lines.Scan() {
		pl.number++
		if err := pl.take(lines.Text()); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return pl.problem(pl.number+1, 1, "the line is longer than the limit of 1 MiB")
	} else if lines.Err() != nil {
		return lines.Err()
	}
	for _, s := range slices.SortedFunc(maps.Values(pl.sessions), func(a, b *session) int { return a.firstLine - b.firstLine }) {
		if err := s.finish(""); err != nil {
			return err
		}
	}
	if pl.check && !pl.compared {
		return policy.Problem{File: pl.name, Message: `there is nothing to check: no line starts with "proxy >"`}
	}
	return nil
}

func (pl *player) problem(line, column int, message string) error {
	return policy.Problem{File: pl.name, Line: line, Column: column, Message: visible.Line(message)}
}

func (pl *player) take(text string) error {
	line, err := traceline.Parse(text)
	mistake := func(offset int, cause error) error {
		return pl.problem(pl.number, 1+utf8.RuneCountInString(text[:len(text)-len(line.Text)+offset]), cause.Error())
	}
	if err != nil {
		return mistake(0, err)
	}
	if line.Kind == traceline.Comment {
		return nil
	}
	pl.setTime(line)
	if line.Note == traceline.Gap {
		return pl.takeGap()
	}
	if old := pl.sessions[line.Session]; old != nil && line.Note == traceline.Opened {
		// The numbers start again when the proxy does.
		if err := old.finish(""); err != nil {
			return err
		}
	}
	if pl.sessions[line.Session] == nil {
		pl.sessions[line.Session] = newSession(pl, line.Session)
	}
	s := pl.sessions[line.Session]
	if line.Kind == traceline.Note {
		err := s.takeNote(line.Note, line.Text)
		if _, isPlaced := errors.AsType[policy.Problem](err); err != nil && !isPlaced {
			return mistake(0, err)
		}
		return err
	}
	parser := &s.ends[line.End].sent
	if line.Kind == traceline.Sent {
		parser = &s.ends[line.End].expected
	}
	pieces, parseErr := parser.Parse(line.Text)
	switch {
	case parseErr != nil:
		return mistake(parseErr.Offset, parseErr)
	case line.Kind == traceline.Received:
		return s.receive(line.End, pieces)
	case pl.check:
		pl.compared = true
		return s.expect(line.End, pieces)
	}
	return nil
}

// setTime keeps the clock from going back: the lines of two goroutines may be a little out of order.
func (pl *player) setTime(line traceline.Line) {
	pl.hasTime = line.HasTime
	if !line.HasTime {
		return
	}
	at := pl.now.Truncate(day) + line.Time
	switch {
	case pl.now-at > time.Minute:
		at += day
	case at-pl.now > day-time.Minute && pl.now > 0:
		at -= day
	}
	pl.now = max(pl.now, at)
}

func (pl *player) takeGap() error {
	if pl.check {
		return pl.problem(pl.number, 1, "cannot check past this gap, since what the ends sent in it is not known")
	}
	fmt.Fprintln(pl.out, traceline.Gap+"part of the trace is missing here, so what follows may differ from the real sessions")
	for _, s := range pl.sessions {
		for i := range s.ends {
			s.ends[i].sent, s.ends[i].expected = visible.Parser{}, visible.Parser{}
		}
	}
	return nil
}

// start returns the time and the session's number for a line of the result, as far as the file has them.
func (pl *player) start(session string, at time.Duration) string {
	var words []string
	if pl.hasTime {
		words = append(words, time.Time{}.Add(at).Format(traceline.Clock))
	}
	if session != "" {
		words = append(words, session)
	}
	return strings.Join(append(words, ""), " ")
}
