package capture

import (
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// Longer reads are cut into entries of this size, so that one always fits in the queue.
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

// A SessionTrace is one session's part of a trace.
type SessionTrace struct {
	trace          *Trace
	id             uint64
	received, sent [2]traceline.View // by End; each is used by one pump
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

func (s *SessionTrace) prefix(now time.Time) string {
	return fmt.Sprintf("%s #%d ", now.Format(traceline.Clock), s.id)
}

// Note adds a line that holds no bytes of the session.
func (s *SessionTrace) Note(text string) {
	now := time.Now()
	s.trace.spool.add(now, []byte(s.prefix(now)+text+"\n"))
}

// Received shows what came from an end.
func (s *SessionTrace) Received(from policy.End, wire []byte) { s.show(&s.received[from], wire) }

// Sent shows what leaves for an end.
func (s *SessionTrace) Sent(to policy.End, wire []byte) { s.show(&s.sent[to], wire) }

// Ended notes that an end will send no more.
func (s *SessionTrace) Ended(from policy.End) { s.Note(traceline.Ended + from.String()) }

// DroppedInput notes that keys which waited for a shared console were dropped.
func (s *SessionTrace) DroppedInput() { s.Note(traceline.Dropped + "the keys that were waiting") }

// Resize notes a window size that was learned outside Telnet.
func (s *SessionTrace) Resize(columns, lines uint16) {
	if columns > 0 || lines > 0 {
		s.Note(traceline.Window + fmt.Sprintf(traceline.WindowSize, columns, lines))
	}
}

func (s *SessionTrace) show(view *traceline.View, wire []byte) {
	if s.trace.stopped.Load() {
		return
	}
	now := time.Now()
	for part := range slices.Chunk(wire, maxEntry) {
		if lines := view.Append(nil, s.prefix(now), part); len(lines) > 0 {
			s.trace.spool.add(now, lines)
		}
	}
}
