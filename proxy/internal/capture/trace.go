package capture

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// Longer reads are cut into entries of this size, so that one always fits in the queue.
const maxEntry = 16 << 10

// A Trace shows the bytes of all sessions in one stream.
type Trace struct {
	spool      spool
	showsInput bool
}

// NewTrace returns a trace to out. Report hears of gaps, and must not wait.
func NewTrace(pool *Pool, out io.Writer, showsInput bool, report func(cause error)) *Trace {
	midLine := false
	return &Trace{showsInput: showsInput, spool: spool{
		pool: pool, report: report,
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

// A SessionTrace is one session's part of a trace.
type SessionTrace struct {
	trace          *Trace
	id             uint64
	received, sent [2]visible.Telnet // by End; each is used by one pump
}

// Session starts a session's part with a line that describes it.
func (t *Trace) Session(id uint64, description string) *SessionTrace {
	s := &SessionTrace{trace: t, id: id}
	s.received[policy.Client].Private = !t.showsInput
	s.sent[policy.Host].Private = !t.showsInput
	s.Note(description)
	return s
}

// Note adds a line of the proxy's own.
func (s *SessionTrace) Note(text string) {
	now := time.Now()
	s.trace.spool.add(now, fmt.Appendf(nil, "%s #%d %s\n", now.Format(traceline.Clock), s.id, text))
}

// Received takes what came from an end.
func (s *SessionTrace) Received(from policy.End, wire []byte) {
	s.show(&s.received[from], traceline.From(from), wire)
}

// Ended takes the end of an end's input.
func (s *SessionTrace) Ended(from policy.End) { s.Note(traceline.Ended + from.String()) }

// DroppedInput takes the dropping of keys that waited for a shared console.
func (s *SessionTrace) DroppedInput() { s.Note(traceline.Dropped + "the keys that were waiting") }

// Resize takes the window as it is known outside Telnet.
func (s *SessionTrace) Resize(columns, lines uint16) {
	if columns > 0 || lines > 0 {
		s.Note(traceline.Window + fmt.Sprintf(traceline.WindowSize, columns, lines))
	}
}

// Sent takes what leaves for an end.
func (s *SessionTrace) Sent(to policy.End, wire []byte) {
	s.show(&s.sent[to], traceline.To(to), wire)
}

func (s *SessionTrace) show(view *visible.Telnet, ends string, wire []byte) {
	now := time.Now()
	start := fmt.Appendf(nil, "%s #%d %s", now.Format(traceline.Clock), s.id, ends)
	for part := range slices.Chunk(wire, maxEntry) {
		if lines := view.Append(bytes.Clone(start), part, "\n"+string(start)); len(lines) > len(start) {
			s.trace.spool.add(now, append(lines, '\n'))
		}
	}
}
