package proxy

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/logfile"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/relay"
)

// This is how long to wait for the disk once a session or the server has ended.
const captureWait = 400 * time.Millisecond

// captures are the only places where a server writes session data.
type captures struct {
	traces                  []*runningTrace // guarded by the server's lock; replaced, never changed
	traceGaps               atomic.Uint64
	recordings, consoleLogs *capture.Pool
}

func (s *Server) startCaptures(options Options) {
	s.captures.recordings, s.captures.consoleLogs = capture.NewPool(), capture.NewPool()
	if options.Trace != nil {
		s.addTrace(options.Trace, TraceOptions{Input: options.TraceInput})
	}
}

func (s *Server) flushCaptures() {
	var flushes sync.WaitGroup
	for _, trace := range s.runningTraces() {
		flushes.Go(func() { trace.pool.Flush(captureWait) })
	}
	s.captures.recordings.Flush(captureWait)
	s.captures.consoleLogs.Flush(captureWait)
	flushes.Wait()
}

// CaptureGaps returns how often part of the trace, or of a recording, was left out.
func (s *Server) CaptureGaps() (trace, recordings uint64) {
	return s.captures.traceGaps.Load(), s.captures.recordings.Gaps.Load()
}

// ConsoleLogGaps returns how often part of a shared console's log was left out.
func (s *Server) ConsoleLogGaps() uint64 { return s.captures.consoleLogs.Gaps.Load() }

// ReopenLogs recreates any shared console's log that has been moved or deleted. The server also does that by itself
// once a second.
func (s *Server) ReopenLogs() { s.consoles.CheckLogs() }

// prepareCaptures creates the files and folders now, so that a bad path fails the load instead of the first write.
func prepareCaptures(routes []*policy.Route) error {
	for _, route := range routes {
		if route.Shared != nil && route.Shared.Log != "" {
			file := logfile.New(route.Shared.Log)
			if _, err := file.Check(""); err != nil {
				return fmt.Errorf("route %q: cannot write the console's log: %w", route.Name, err)
			}
			file.Close()
		}
		if route.Record == "" {
			continue
		}
		if err := os.MkdirAll(route.Record, 0o700); err != nil {
			return fmt.Errorf("route %q: cannot make the folder for record: %w", route.Name, err)
		}
	}
	return nil
}

// startRecording returns nil unless the route records.
func (s *session) startRecording() relay.Tap {
	route := s.Route
	if route.Record == "" {
		return nil
	}
	s.recording = capture.NewRecording(s.server.captures.recordings, capture.RecordingOptions{
		Dir: route.Record, Route: route.Name, Session: s.ID, Limit: route.RecordLimit,
		Charset: s.Policy.Outputs[policy.ToClient].Encode,
		Report: func(cause error) {
			s.Log(logrus.WarnLevel, "the recording has a gap", logrus.Fields{logrus.ErrorKey: cause})
		},
	})
	s.WatchWindow(s.recording.Resize)
	return s.recording
}

func (s *session) endCaptures(reason string) {
	s.relay.EndTraces(reason)
	if s.recording != nil {
		s.recording.Close(captureWait)
	}
}
