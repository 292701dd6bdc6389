package relay

import (
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

// A trace has its times in these units.
const tick = time.Millisecond

// A journal tells a session's traces of each step, under the session's lock, so that they have the true order. A nil
// one belongs to a session that is not traced.
type journal struct {
	traces    []*capture.SessionTrace
	started   time.Time
	steppedAt [2]time.Duration // by Direction, as are the fields below
	need      [2]core.Need
	hasTimer  [2]bool
}

func newJournal(traces []*capture.SessionTrace, started time.Time) *journal {
	if len(traces) == 0 {
		return nil
	}
	return &journal{
		traces: traces, started: started.Truncate(tick), need: [2]core.Need{core.NeedInput, core.NeedInput},
	}
}

// align rounds the time and the silence of a step to what the trace can say, so that a replay decides as the session
// does. It also returns for how long the sender was not read.
func (j *journal) align(d policy.Direction, now time.Duration, input *arrival) (_, busy time.Duration) {
	if j == nil {
		return now, 0
	}
	now = (now + tick - 1).Truncate(tick)
	if elapsed := now - j.steppedAt[d]; j.need[d] == core.NeedInput && !input.endsInput() {
		if busy = (elapsed - input.waited).Truncate(tick); busy < 2*tick {
			busy = 0
		}
		input.waited = elapsed - busy
	}
	j.steppedAt[d] = now
	return now, busy
}

func (j *journal) isOwed(c *core.Session, d policy.Direction) bool {
	return j != nil && j.need[d] != core.Done && (j.need[d] != core.NeedInput || j.hasTimer[d] ||
		c.Stream(d).NeedsStep())
}

func (j *journal) record(c *core.Session, step capture.Step, result *core.Result) {
	d := step.From.Sends()
	j.need[d], j.hasTimer[d] = result.Need, result.Deadline != 0
	step.At, step.Out = j.started.Add(j.steppedAt[d]), result.Out
	step.Conclusions, step.IgnoresKeys = c.TakeConclusions(d), c.IgnoresKeys()
	for end := range policy.End(2) {
		step.Owed[end] = j.isOwed(c, end.Sends())
	}
	for _, trace := range j.traces {
		trace.Step(step)
	}
}

// note adds a line about something that has changed the session between two steps.
func (j *journal) note(text string) {
	if j == nil {
		return
	}
	at := j.started.Add(max(j.steppedAt[0], j.steppedAt[1], time.Since(j.started).Truncate(tick)))
	for _, trace := range j.traces {
		trace.Note(at, text)
	}
}
