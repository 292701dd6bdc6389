package capture

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// Longer reads are cut into lines or entries of this size, which a reader can always take.
const maxEntry = 16 << 10

// A Trace shows the bytes of many sessions in one stream.
type Trace struct {
	spool      spool
	showsInput bool
	stopped    atomic.Bool
}

// NewTrace returns a trace that writes to out. Report is called for gaps, and must not block.
func NewTrace(pool *Pool, out io.Writer, showsInput bool, report func(cause error)) *Trace {
	midLine := false
	return &Trace{showsInput: showsInput, spool: spool{
		pool: pool, report: report, finish: func() {},
		marker: func(at time.Time) []byte {
			return []byte(at.Format(traceline.Clock) + " " + traceline.Gap + "part of the trace is missing here\n")
		},
		write: func(lines []byte) error {
			if midLine {
				lines = append([]byte{'\n'}, lines...)
			}
			n, err := out.Write(lines)
			if n > 0 {
				midLine = lines[n-1] != '\n'
			}
			return err
		},
	}}
}

// Stop ends the trace, also for the sessions that are still open. It returns after the last write.
func (t *Trace) Stop() {
	t.stopped.Store(true)
	<-t.spool.close()
}

// Comment adds a line that a replay passes over.
func (t *Trace) Comment(text string) {
	now := time.Now()
	t.spool.add(now, []byte("# "+now.Format(traceline.Clock)+" "+visible.Line(text)+"\n"))
}

// A SessionTrace is one session's part of a trace. Its steps and notes must come one at a time.
type SessionTrace struct {
	trace          *Trace
	id             uint64
	received, sent [2]traceline.View // by End
	// awaitsOutput is by End: that end's step has the last line so far, so a line of its input would seem to belong to
	// it.
	awaitsOutput [2]bool
}

// Session starts a session's part of the trace.
func (t *Trace) Session(id uint64, onConsole bool) *SessionTrace {
	s := &SessionTrace{trace: t, id: id}
	for end := range policy.End(2) {
		s.received[end] = traceline.View{Ends: traceline.From(end), OfConsole: onConsole && end == policy.Host}
		s.sent[end] = traceline.View{Ends: traceline.To(end), OfConsole: onConsole && end == policy.Host}
	}
	s.received[policy.Client].Telnet.Private = !t.showsInput
	s.sent[policy.Host].Telnet.Private = !t.showsInput
	return s
}

func (s *SessionTrace) prefix(at time.Time) string {
	return fmt.Sprintf("%s #%d ", at.Format(traceline.Clock), s.id)
}

// Note adds a line that holds no bytes of the session.
func (s *SessionTrace) Note(at time.Time, text string) {
	s.awaitsOutput = [2]bool{}
	s.trace.spool.add(at, []byte(s.prefix(at)+text+"\n"))
}

// A Step is all that one step of a session has read, concluded and written.
type Step struct {
	traceline.Step
	At          time.Time
	In, Out     []byte
	Ended       bool // the end's input has ended
	WasOwed     bool // the step before has announced it
	IgnoresKeys bool // keys have no effect, so none were looked at
}

// Step adds the lines of a step, and none if it has changed nothing.
func (s *SessionTrace) Step(step Step) {
	from, to := &s.received[step.From], &s.sent[step.From.Sends().Receiver()]
	if s.trace.stopped.Load() || !s.trace.spool.hasRoom(step.At) {
		// Spelling out what cannot be kept would let a stalled reader cost the proxy much of its time.
		from.Skip()
		to.Skip()
		return
	}
	prefix := s.prefix(step.At)
	in := appendView(nil, from, prefix, step.In)
	if step.Ended {
		in = append(in, prefix+traceline.Ended+step.From.String()+"\n"...)
	}
	to.Telnet.Distrusts = from.Telnet.LeftOpen || from.Telnet.Distrusts
	out := appendView(nil, to, prefix, step.Out)
	step.Conclusions = s.conclusionsToShow(step, bytes.Contains(in, []byte("<hidden x")))

	var note []byte
	switch {
	case len(in) == 0 && len(step.Out) == 0 && step.IsUsual() && !step.WasOwed:
		return
	case len(in) == 0 || !step.IsUsual() || s.awaitsOutput[step.From]:
		note = []byte(prefix + traceline.Stepped + step.String() + "\n")
	}
	s.awaitsOutput = [2]bool{}
	s.awaitsOutput[step.From] = len(out) == 0
	for _, lines := range [...][]byte{note, in, out} {
		if len(lines) > 0 {
			s.trace.spool.add(step.At, lines)
		}
	}
}

func (s *SessionTrace) conclusionsToShow(step Step, hasHidden bool) []core.Conclusion {
	switch {
	case s.trace.showsInput:
		return slices.DeleteFunc(slices.Clone(step.Conclusions),
			func(c core.Conclusion) bool { return c != core.Stuck })
	case !hasHidden:
	case len(step.Conclusions) == 0 && !step.IgnoresKeys:
		return []core.Conclusion{traceline.NoKeys}
	case slices.Equal(step.Conclusions, traceline.UsualConclusions):
		return nil
	}
	return step.Conclusions
}

func appendView(lines []byte, view *traceline.View, prefix string, wire []byte) []byte {
	for part := range slices.Chunk(wire, maxEntry) {
		lines = view.Append(lines, prefix, part)
	}
	return lines
}
