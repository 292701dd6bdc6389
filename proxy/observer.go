package proxy

import (
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/codec"
)

// A peer can start a transfer with three bytes, so it must not be able to fill the log with them.
const maxAsideLogs = 100

// An observer turns what the core reports into log lines and counts.
type observer session

func (o *observer) Tracing() bool { return o.server.log.IsLevelEnabled(logrus.DebugLevel) }

func (o *observer) Trace(line string) { (*session)(o).log().Debug(line) }

func (o *observer) StoodAside(why string) {
	level := logrus.DebugLevel
	if o.asideLogs < maxAsideLogs {
		o.asideLogs++
		level = logrus.InfoLevel
	}
	(*session)(o).log().Log(level, "formatting stands aside: "+why)
}

func (o *observer) InvalidNegotiation(option codec.Option) {
	o.counters.invalid[option.NAOIndex()].Add(1)
}

func (o *observer) Worked(option codec.Option, times uint64) {
	o.counters.dispositions[option.NAOIndex()].Add(times)
}
