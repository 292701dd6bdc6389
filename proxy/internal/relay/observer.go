package relay

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

// A peer can start a transfer with three bytes, so it must not be able to fill the log with them.
const maxSuspensionLogs = 100

// An observer turns what the core reports into counts and log lines. It is called
// under the session's lock, so it only collects the lines.
type observer struct {
	config         *Config
	lines          []logLine
	changes        [2]*counters.Changes // by Direction; nil until there is one, which keeps an idle session small
	suspensions    uint16               // a bit for each reason that has occurred
	suspensionLogs uint8
}

type logLine struct {
	level   logrus.Level
	message string
}

func (o *observer) takeLines() (lines []logLine) {
	lines = o.lines
	o.lines = nil
	return lines
}

func (o *observer) log(level logrus.Level, message string) {
	if o.config.Owner.Logs(level) {
		o.lines = append(o.lines, logLine{level, message})
	}
}

func (o *observer) Tracing() bool { return o.config.Owner.Logs(logrus.DebugLevel) }

func (o *observer) Trace(line string) { o.log(logrus.DebugLevel, line) }

func (o *observer) Warn(line string) { o.log(logrus.WarnLevel, line) }

func (o *observer) Suspended(reason counters.Suspension, why string) {
	o.config.Counters.Suspensions[reason].Add(1)
	o.suspensions |= 1 << reason
	level := logrus.DebugLevel
	// The alternate screen is too common to be worth a line.
	if o.suspensionLogs < maxSuspensionLogs && reason != counters.AlternateScreen {
		o.suspensionLogs++
		level = logrus.InfoLevel
	}
	o.log(level, "formatting is suspended: "+why)
}

func (o *observer) InvalidNegotiation(option codec.Option) {
	o.config.Counters.Invalid[option.NAOIndex()].Add(1)
}

func (o *observer) AnsweredPager() {
	o.config.Counters.PagerAnswers.Add(1)
	o.Changed(policy.ToClient, counters.Pager, 1)
}

func (o *observer) Changed(d policy.Direction, key counters.Key, times uint64) {
	if int(key) < codec.NAOCount {
		o.config.Counters.Dispositions[key].Add(times)
	}
	if o.changes[d] == nil {
		o.changes[d] = new(counters.Changes)
	}
	o.changes[d][key] += times
}

// Changes calls yield for each policy key that has changed something, with the number of times. The session is locked
// meanwhile.
func (s *Session) Changes(yield func(key string, times uint64) bool) {
	s.mu.Lock()
	defer s.unlock()
	for d, prefix := range [...]string{policy.ToClient: "", policy.ToHost: "to_host."} {
		for key, times := range cmp.Or(s.observer.changes[d], &counters.Changes{}) {
			if times > 0 && !yield(prefix+counters.Key(key).String(), times) {
				return
			}
		}
	}
}

// Summary returns what the session has changed, as in "horizontal_tab=12 to_host.case=3", and the reasons for which
// formatting was suspended, as in "binary print_job".
func (s *Session) Summary() (changed, suspended string) {
	var counts, reasons []string
	for key, times := range s.Changes {
		counts = append(counts, fmt.Sprintf("%s=%d", key, times))
	}
	s.mu.Lock()
	defer s.unlock()
	for reason := range counters.Suspensions {
		if s.observer.suspensions&(1<<reason) != 0 {
			reasons = append(reasons, reason.String())
		}
	}
	return strings.Join(counts, " "), strings.Join(reasons, " ")
}
