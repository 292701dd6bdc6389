// Package logqueue stands between the proxy and its log, so that a log that is slow
// or stuck holds up nothing else.
package logqueue

import (
	"sync"
	"time"

	"github.com/sirupsen/logrus"
)

const (
	capacity     = 4096 // lines
	flushTimeout = 500 * time.Millisecond
)

type line struct {
	at      time.Time
	level   logrus.Level
	message string
	fields  logrus.Fields
}

// A Queue writes lines to a logger, in order, from a goroutine that runs only while there are any.
// When it is full, lines are dropped.
type Queue struct {
	logger *logrus.Logger

	mu         sync.Mutex // never held while writing
	lines      []line
	emptied    chan struct{} // closed when the writer returns; nil if there is none
	dropped    uint64
	unreported uint64 // dropped since the log last said so
}

// New returns a queue in front of logger. With a nil logger, nothing is logged.
func New(logger *logrus.Logger) *Queue { return &Queue{logger: logger} }

// Enabled reports whether lines of a level are written.
func (q *Queue) Enabled(level logrus.Level) bool {
	return q.logger != nil && q.logger.IsLevelEnabled(level)
}

// Log queues a line and returns at once. The queue keeps fields.
func (q *Queue) Log(level logrus.Level, message string, fields logrus.Fields) {
	if !q.Enabled(level) {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.lines) >= capacity {
		q.dropped++
		q.unreported++
		return
	}
	q.reportDropped()
	q.lines = append(q.lines, line{time.Now(), level, message, fields})
	if q.emptied == nil {
		q.emptied = make(chan struct{})
		go q.write()
	}
}

// reportDropped puts the count where the lines are missing.
func (q *Queue) reportDropped() {
	if q.unreported > 0 {
		const message = "log lines were dropped, because the log was not read fast enough"
		q.lines = append(q.lines, line{time.Now(), logrus.ErrorLevel, message, logrus.Fields{"dropped": q.unreported}})
		q.unreported = 0
	}
}

func (q *Queue) write() {
	for l, ok := q.next(); ok; l, ok = q.next() {
		// WithTime and WithFields would each copy the fields. A hook may add to them, so they are never nil.
		entry := logrus.Entry{Logger: q.logger, Time: l.at, Data: l.fields}
		if entry.Data == nil {
			entry.Data = logrus.Fields{}
		}
		entry.Log(l.level, l.message)
	}
}

func (q *Queue) next() (first line, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.lines) == 0 {
		q.reportDropped()
	}
	if len(q.lines) == 0 {
		close(q.emptied)
		q.lines, q.emptied = nil, nil
		return line{}, false
	}
	first, q.lines[0] = q.lines[0], line{}
	q.lines = q.lines[1:]
	return first, true
}

// Dropped returns how many lines have been dropped.
func (q *Queue) Dropped() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.dropped
}

// Flush waits until the queue is empty, or for half a second.
func (q *Queue) Flush() {
	q.mu.Lock()
	emptied := q.emptied
	q.mu.Unlock()
	if emptied == nil {
		return
	}
	select {
	case <-emptied:
	case <-time.After(flushTimeout):
	}
}
