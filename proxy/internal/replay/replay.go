// Package replay plays a trace through the core, on a simulated clock.
package replay

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const day = 24 * time.Hour

// Options are described at proxy.ReplayOptions.
type Options struct {
	Policy *policy.Policy
	Check  []policy.Direction
	Routes []*policy.Route
	Fail   func(policy.Problem)
	Warn   func(policy.Problem)
}

// A player follows a file, and the sessions that are open at its present line.
type player struct {
	Options
	out      *bufio.Writer
	name     string
	scratch  []byte
	sessions map[string]*session

	number   int           // of the line
	now      time.Duration // its time, which runs on past midnight
	lineTime time.Duration // its time of day, as it stands in the file
	hasTime  bool
	compared bool // some line has said what the proxy should send
	afterGap bool

	allFailures  int
	firstFailure error // set only if there is no Fail to call
}

// Run is described at proxy.ReplayWith.
func Run(out io.Writer, name string, trace io.Reader, options Options) (failures int, err error) {
	pl := &player{
		Options: options, out: bufio.NewWriter(out), name: name, scratch: make([]byte, transport.ScratchSize),
		sessions: map[string]*session{},
	}
	err = pl.play(trace)
	return pl.allFailures, cmp.Or(pl.firstFailure, err, pl.out.Flush())
}

func (pl *player) isChecking() bool { return len(pl.Check) > 0 }

func (pl *player) play(trace io.Reader) error {
	lines := scanLines(trace, pl.out)
	var mistake error
	for pl.firstFailure == nil && lines.Scan() {
		pl.number++
		// A full disk can cut a line short. That is no mistake if a gap is marked after it.
		if mistake != nil && !isGap(lines.Text()) {
			return mistake
		}
		mistake = pl.handleLine(lines.Text())
	}
	if mistake != nil {
		return mistake
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return pl.problem(pl.number+1, 1, "the line is longer than the limit of 1 MiB")
	} else if lines.Err() != nil {
		return lines.Err()
	}
	byFirstLine := func(a, b *session) int { return a.firstLine - b.firstLine }
	for _, s := range slices.SortedFunc(maps.Values(pl.sessions), byFirstLine) {
		if err := s.playStep(); err != nil {
			return err
		}
		s.finish("")
	}
	if pl.isChecking() && !pl.compared && pl.allFailures == 0 {
		return policy.Problem{File: pl.name, Message: `there is nothing to check: no line starts with "proxy >"`}
	}
	return nil
}

func isGap(text string) bool {
	line, _ := traceline.Parse(text)
	return line.Note == traceline.Gap
}

func (pl *player) problem(line, column int, message string) policy.Problem {
	return policy.Problem{File: pl.name, Line: line, Column: column, Message: visible.Line(message)}
}

// fail counts a failure of the check. Any text of a peer's in the message must be escaped already.
func (pl *player) fail(line int, message string, show bool) {
	pl.allFailures++
	problem := policy.Problem{File: pl.name, Line: line, Column: 1, Message: message}
	switch {
	case pl.Fail == nil && pl.firstFailure == nil:
		pl.firstFailure = problem
	case pl.Fail != nil && show:
		_ = pl.out.Flush() // so that both streams are in order on a terminal; the last flush reports a failure
		pl.Fail(problem)
	}
}

// Someone who types a line may think that blanks or a comment after its last name are ignored.
var doubtfulEnding = regexp.MustCompile(`<[^<>]+>([ \t]+|[ \t]*#.*)$`)

func (pl *player) handleLine(text string) error {
	line, err := traceline.Parse(text)
	at := func(offset int, message string) policy.Problem {
		return pl.problem(pl.number, 1+utf8.RuneCountInString(text[:len(text)-len(line.Text)+offset]), message)
	}
	if err != nil {
		return at(0, err.Error())
	}
	if line.Kind == traceline.Comment {
		return nil
	}
	pl.setTime(line)
	if line.Note == traceline.Gap {
		pl.handleGap()
		return nil
	}
	s := pl.sessionOf(line)
	if s.isSkipped && line.Note != traceline.Closed {
		return nil
	}
	isTypedByHand := !s.isReal() && line.Session == ""
	if isTypedByHand && line.Kind != traceline.Note && pl.Warn != nil {
		if match := doubtfulEnding.FindStringSubmatchIndex(line.Text); match != nil {
			pl.Warn(at(match[2], "the rest of this line is data; put a comment on a line of its own, "+
				"and write <0x20> for a blank or <0x23> for a # that you mean"))
		}
	}
	err = s.handle(line)
	if _, hasPlace := errors.AsType[policy.Problem](err); hasPlace {
		return err
	}
	if parseErr, ok := errors.AsType[*visible.ParseError](err); ok {
		return at(parseErr.Offset, err.Error())
	} else if err != nil {
		return at(0, err.Error())
	}
	return nil
}

func (pl *player) sessionOf(line traceline.Line) *session {
	if old := pl.sessions[line.Session]; old != nil && line.Note == traceline.Opened {
		old.finish("") // the numbers start again when the proxy does
	}
	if pl.sessions[line.Session] == nil {
		pl.sessions[line.Session] = newSession(pl, line.Session)
		if pl.afterGap && pl.isChecking() && line.Note != traceline.Opened {
			pl.sessions[line.Session].skip()
		}
	}
	return pl.sessions[line.Session]
}

// handle plays one line of the session.
func (s *session) handle(line traceline.Line) error {
	switch {
	case line.Kind == traceline.Received:
		pieces, err := s.ends[line.End].sent.Parse(line.Text)
		if err != nil {
			return err
		}
		return s.receive(line.End, pieces)
	case line.Note == traceline.Console:
		hint, err := traceline.ParseHint(line.Text)
		if err != nil {
			return err
		}
		return s.receive(policy.Host, []visible.Piece{{Wire: hint.Append(nil)}})
	case line.Note == traceline.Ended:
		return s.endInput(line.Text)
	case line.Note == traceline.Stepped && s.script != nil:
		note, err := traceline.ParseStep(line.Text)
		if err != nil {
			return err
		}
		return s.openStep(note)
	}
	// Any other line shows that the input of a step is complete.
	if err := s.playStep(); err != nil {
		return err
	}
	switch {
	case line.Kind != traceline.Note:
		pieces, err := s.ends[line.End].expected.Parse(line.Text)
		if err != nil {
			return err
		}
		s.handleSent(line.End, pieces)
		return nil
	case line.Note == traceline.Answer:
		return s.handleMessage(nvt.Answers, line.Text)
	case line.Note == traceline.Command:
		return s.handleMessage(nvt.Escaped, line.Text)
	}
	return s.handleNote(line.Note, line.Text)
}

// handleMessage plays a note that stands for a subnegotiation from the proxy to its shared console.
func (s *session) handleMessage(option codec.Option, text string) error {
	payload, err := new(visible.Parser).Parse(text)
	if err != nil {
		return err
	}
	begin := visible.Piece{Wire: codec.AppendEvent(nil, codec.Event{Kind: codec.SubBegin, Option: option})}
	end := visible.Piece{Wire: codec.AppendEvent(nil, codec.Event{Kind: codec.SubEnd})}
	s.handleSent(policy.Host, slices.Concat([]visible.Piece{begin}, payload, []visible.Piece{end}))
	return nil
}

// handleSent plays what the trace says the proxy sent.
func (s *session) handleSent(to policy.End, pieces []visible.Piece) {
	if s.hidden && s.script == nil && slices.ContainsFunc(pieces, startsCommand) {
		// The escape key is among the hidden bytes, so the replay has passed it on as data.
		s.ends[policy.Host].stopChecking()
	}
	if s.script == nil {
		s.unansweredSince = s.number
	}
	if s.isChecking() {
		s.compared = true
		s.expect(to, pieces)
	}
}

// startsCommand reports whether a piece holds the start of an escape command. Older traces show that as a
// subnegotiation instead of a note.
func startsCommand(piece visible.Piece) bool {
	return bytes.Contains(piece.Wire, codec.AppendEvent(nil, codec.Event{Kind: codec.SubBegin, Option: nvt.Escaped}))
}

// setTime keeps the clock from going back: the lines of two goroutines may be a little out of order.
func (pl *player) setTime(line traceline.Line) {
	pl.hasTime, pl.lineTime = line.HasTime, line.Time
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

func (pl *player) handleGap() {
	pl.afterGap = true
	fmt.Fprintln(pl.out,
		traceline.Gap+"part of the trace is missing here, so what follows may differ from the real sessions")
	if pl.isChecking() {
		pl.fail(pl.number,
			"cannot check past this gap in the sessions that are open, since what their ends sent is not known", true)
	}
	for _, s := range pl.sessions {
		for i := range s.ends {
			s.ends[i].sent, s.ends[i].expected = visible.Parser{}, visible.Parser{}
		}
		if pl.isChecking() {
			s.skip()
		}
	}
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
