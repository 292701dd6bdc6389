package proxy

import (
	"fmt"
	"os"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/logfile"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/relay"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// How long a disk is waited for, once a session or the server has ended.
const captureWait = 400 * time.Millisecond

// captures are the only places where a server writes session data.
type captures struct {
	trace                           *capture.Trace // nil unless one was asked for
	traces, recordings, consoleLogs *capture.Pool
}

func (s *Server) startCaptures(options Options) {
	s.captures = captures{traces: capture.NewPool(), recordings: capture.NewPool(), consoleLogs: capture.NewPool()}
	if options.Trace != nil {
		s.captures.trace = capture.NewTrace(s.captures.traces, options.Trace, options.TraceInput, func(cause error) {
			s.Log(logrus.WarnLevel, "the trace has a gap", logrus.Fields{logrus.ErrorKey: cause})
		})
	}
}

func (c *captures) flush() {
	c.traces.Flush(captureWait)
	c.recordings.Flush(captureWait)
	c.consoleLogs.Flush(captureWait)
}

// CaptureGaps returns how often part of the trace, or of a recording, was left out.
func (s *Server) CaptureGaps() (trace, recordings uint64) {
	return s.captures.traces.Gaps.Load(), s.captures.recordings.Gaps.Load()
}

// ConsoleLogGaps returns how often part of a shared console's log was left out.
func (s *Server) ConsoleLogGaps() uint64 { return s.captures.consoleLogs.Gaps.Load() }

// ReopenLogs looks now for shared consoles' logs that have been moved away, and makes them anew. That also happens by itself, each second.
func (s *Server) ReopenLogs() { s.consoles.CheckLogs() }

// prepareCaptures finds out at once what would otherwise fail only when there is something to write.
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

func (s *session) startCaptures(start *core.Client) (taps []relay.Tap) {
	if trace := s.server.captures.trace; trace != nil {
		s.trace = trace.Session(s.ID, traceline.Opened+visible.Line(fmt.Sprintf("%s to %s, policy %s", s.Name(), s.Upstream(), s.Policy.Name)))
		if facts := start.Facts(); facts != "" {
			s.trace.Note(traceline.With + facts)
		}
		s.WatchWindow(s.trace.Resize)
		taps = append(taps, s.trace)
	}
	if route := s.Route; route.Record != "" {
		s.recording = capture.NewRecording(s.server.captures.recordings, capture.RecordingOptions{
			Dir: route.Record, Route: route.Name, Session: s.ID, Limit: route.RecordLimit, Charset: s.Policy.Outputs[policy.ToClient].Encode,
			Report: func(cause error) {
				s.Log(logrus.WarnLevel, "the recording has a gap", logrus.Fields{logrus.ErrorKey: cause})
			},
		})
		s.WatchWindow(s.recording.Resize)
		taps = append(taps, s.recording)
	}
	return taps
}

func (s *session) endCaptures(reason string) {
	if s.trace != nil {
		s.trace.Note(traceline.Closed + reason)
	}
	if s.recording != nil {
		s.recording.Close(captureWait)
	}
}
