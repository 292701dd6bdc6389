package replay

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// A script follows a trace that has every step of its session. The core then takes the same steps, with the same input
// and times. It steps by itself only where the real session had nothing to do, which happens under another policy.
type script struct {
	hidesInput  bool
	inputDigest string  // of the policy that made the trace
	owed        [2]bool // by End: the trace will show the next step of that end's direction
	next        *step   // whose input is still being read from the trace
	timeOfDay   time.Duration
	commands    [2]commandFilter // for what the host should get, and what it gets
}

type step struct {
	traceline.Step
	at        time.Duration
	line      int
	wire      []byte
	hasHidden bool
	ended     bool
}

func (s *session) startScript(text string) error {
	digest, hidesInput := strings.CutPrefix(strings.TrimSpace(text), traceline.InputHidden)
	if !hidesInput && digest != traceline.InputShown {
		return fmt.Errorf("write %q or %q", traceline.InputShown, traceline.InputHidden)
	}
	s.script = &script{hidesInput: hidesInput, inputDigest: digest, owed: [2]bool{true, true}, timeOfDay: s.lineTime}
	s.client.StandIns = hidesInput
	return nil
}

// openStep starts to collect a step at the present line.
func (s *session) openStep(note traceline.Step) error {
	if err := s.playStep(); err != nil {
		return err
	}
	// The session's own lines never go back in time, whatever those of other sessions do.
	elapsed := (s.lineTime - s.script.timeOfDay + day) % day
	if elapsed > day-time.Minute {
		elapsed = 0
	}
	s.script.timeOfDay = (s.script.timeOfDay + elapsed) % day
	s.script.next = &step{Step: note, at: s.stepAt + elapsed, line: s.number}
	s.stepAt += elapsed
	return nil
}

// stepOf returns the step that a line of input from an end belongs to.
func (s *session) stepOf(from policy.End) (*step, error) {
	if next := s.script.next; next != nil && next.From == from {
		return next, nil
	}
	err := s.openStep(traceline.Step{From: from})
	return s.script.next, err
}

// playStep plays the step that has been collected, if there is one.
func (s *session) playStep() error {
	if s.script == nil || s.script.next == nil || s.isSkipped {
		return nil
	}
	next, e := s.script.next, &s.ends[s.script.next.From]
	s.script.next = nil
	s.begin()
	s.runTimers(next.at, nil)
	s.realign(next.From)
	s.clock, s.unansweredSince = max(s.clock, next.at), next.line
	s.show(&e.sentView, next.wire)
	if next.ended {
		s.note(traceline.Ended + next.From.String())
		e.hasEnded = true
	}
	if e.unread = append(e.unread, next.wire...); len(e.unread) > maxWaiting {
		return errTooMuchWaits
	}
	e.readAt += next.Busy

	conclusions := next.Conclusions
	if len(conclusions) == 0 && next.hasHidden {
		conclusions = traceline.UsualConclusions
	}
	s.core.Stream(next.From.Sends()).SetTypedAhead(slices.Contains(conclusions, core.Stuck))
	// An echo is concluded in the middle of the host's step. What keys did is known only after the client's step has
	// read the commands that came with them.
	if next.From == policy.Client {
		s.step(next.From)
	}
	for _, c := range conclusions {
		if c == core.Tunnelled && s.script.hidesInput {
			s.ends[policy.Host].stopChecking()
		}
		if c == core.Tunnelled && next.From == policy.Host {
			continue // the host's bytes are shown, so the replay finds that by itself
		}
		if c != traceline.NoKeys && !s.core.Assume(c, s.clock) {
			return s.problem(next.line, 1, fmt.Sprintf("%.40q is nothing that a session concludes", c))
		}
	}
	if next.From == policy.Host {
		s.step(next.From)
	}
	s.script.owed = next.Owed
	s.catchUp()
	return nil
}

// catchUp does the work that the real session did not have.
func (s *session) catchUp() {
	for isIdle := false; !isIdle && !s.broken; {
		isIdle = true
		for from := range policy.End(2) {
			e := &s.ends[from]
			hasWork := e.need == core.NeedOutput || e.need == core.NeedTurn ||
				e.need == core.NeedInput && s.hasInput(from)
			if !s.script.owed[from] && e.need != core.Done && (hasWork || s.core.Stream(from.Sends()).NeedsStep()) {
				s.step(from)
				isIdle = false
			}
		}
	}
}

// hidesInput reports whether the trace has conclusions in place of the client's data.
func (s *session) hidesInput() bool { return s.script != nil && s.script.hidesInput }

// acceptHiddenInput decides what can still be checked of the host's side, once input is hidden.
func (s *session) acceptHiddenInput() {
	if traceline.InputDigest(s.policy) != s.script.inputDigest {
		s.refuseHiddenInput(policy.ToHost)
	}
	// Where input can be held, the order of the commands around it depends on what it was.
	output := &s.policy.Outputs[policy.ToHost]
	if output.Formats() || output.Rate > 0 || s.client.Plain != (core.PlainClient{}) {
		s.ends[policy.Host].stopChecking()
	}
}

// A commandFilter keeps only the Telnet commands of a stream whose data is hidden.
type commandFilter struct{ decoder codec.Decoder }

func (f *commandFilter) filter(wire []byte) (commands []byte) {
	for len(wire) > 0 {
		event, n := f.decoder.Next(wire)
		wire = wire[n:]
		isValue := event.Kind == codec.SubData && (event.Option.IsNAO() || event.Option == codec.NAWS)
		isPrivate := event.Kind >= codec.SubBegin && nvt.IsPrivate(event.Option)
		if isValue || !isPrivate && event.Kind != codec.Data && event.Kind != codec.SubData {
			commands = append(commands, event.Wire...)
		}
	}
	return commands
}
