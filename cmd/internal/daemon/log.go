package daemon

import (
	"errors"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
)

// A switchableLog can change its format while a write is stuck. SetFormatter would wait for that write.
type switchableLog struct {
	*logrus.Logger
	text   logrus.TextFormatter
	json   logrus.JSONFormatter
	asJSON atomic.Bool
}

func newLog() *switchableLog {
	l := &switchableLog{Logger: logrus.New(), text: logrus.TextFormatter{FullTimestamp: true}}
	l.SetFormatter(l)
	return l
}

func (l *switchableLog) Format(entry *logrus.Entry) ([]byte, error) {
	if l.asJSON.Load() {
		return l.json.Format(entry)
	}
	return l.text.Format(entry)
}

func (l *switchableLog) configure(config *policy.Config) {
	if level, err := logrus.ParseLevel(config.LogLevel); err == nil {
		l.SetLevel(level)
	}
	l.asJSON.Store(config.LogFormat == "json")
}

// ErrLogged stands for an error that is in the log already.
var ErrLogged = errors.New("the log says why")

// LogFatal writes the error that ends the process as a line of a JSON log.
func LogFatal(err error) {
	log := newLog()
	log.asJSON.Store(true)
	log.WithError(err).Log(logrus.FatalLevel, "cannot start")
}
