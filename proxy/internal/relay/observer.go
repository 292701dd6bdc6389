package relay

import (
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/codec"
)

// A peer can start a transfer with three bytes, so it must not be able to fill the log with them.
const maxAsideLogs = 100

// An observer turns what the core reports into counts and log lines. It is called
// under the session's lock, so it only collects the lines.
type observer struct {
	config    *Config
	lines     []logLine
	asideLogs uint8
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

func (o *observer) StoodAside(why string) {
	level := logrus.DebugLevel
	if o.asideLogs < maxAsideLogs {
		o.asideLogs++
		level = logrus.InfoLevel
	}
	o.log(level, "formatting stands aside: "+why)
}

func (o *observer) InvalidNegotiation(option codec.Option) {
	o.config.Counters.Invalid[option.NAOIndex()].Add(1)
}

func (o *observer) AnsweredPager() { o.config.Counters.PagerAnswers.Add(1) }

func (o *observer) Worked(option codec.Option, times uint64) {
	o.config.Counters.Dispositions[option.NAOIndex()].Add(times)
}
