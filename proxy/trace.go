package proxy

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// TraceOptions say which sessions [Server.Trace] shows, and how much of them.
type TraceOptions struct {
	Route   string          // empty: every route
	Clients policy.Networks // empty: every client
	Input   bool            // also show what clients type, passwords included
	// Started, unless it is nil, is called before the first write. Every session that opens after it is traced.
	Started func()
}

// A runningTrace is the trace of [Options.Trace], or one of [Server.Trace].
type runningTrace struct {
	*capture.Trace
	pool    *capture.Pool
	options TraceOptions
}

// Trace writes the bytes of the sessions that open from now on to out, in the form that [Replay] reads.
// It returns once ctx is done or the server has shut down, and the last write has returned.
// A slow writer holds up no session: the trace gets a marked gap instead.
func (s *Server) Trace(ctx context.Context, out io.Writer, options TraceOptions) error {
	var routes []string
	for name := range s.admitter.Counters {
		routes = append(routes, name)
	}
	if options.Route != "" && !slices.Contains(routes, options.Route) {
		return fmt.Errorf("there is no route %q; %s", options.Route, spelling.Advice(options.Route, routes))
	}
	fields := func() logrus.Fields {
		fields := logrus.Fields{"with_input": options.Input}
		if options.Route != "" {
			fields["route"] = options.Route
		}
		if len(options.Clients) > 0 {
			fields["clients"] = strings.Trim(fmt.Sprint(options.Clients), "[]")
		}
		return fields
	}
	gate := &gatedWriter{Writer: out, open: make(chan struct{})}
	trace := s.addTrace(gate, options)
	s.Log(logrus.WarnLevel, "trace started", fields())
	if options.Started != nil {
		options.Started()
	}
	close(gate.open)
	select {
	case <-ctx.Done():
	case <-s.stopped:
	}
	s.mu.Lock()
	s.captures.traces = slices.DeleteFunc(slices.Clone(s.captures.traces), func(t *runningTrace) bool {
		return t == trace
	})
	s.mu.Unlock()
	s.Log(logrus.WarnLevel, "trace ended", fields())
	trace.Stop()
	return nil
}

// A gatedWriter holds back writes until its channel is closed.
type gatedWriter struct {
	io.Writer
	open chan struct{}
}

func (w *gatedWriter) Write(p []byte) (int, error) {
	<-w.open
	return w.Writer.Write(p)
}

// addTrace gives each trace a pool of its own, so that a reader that has stalled causes no gaps for the others.
func (s *Server) addTrace(out io.Writer, options TraceOptions) *runningTrace {
	trace := &runningTrace{pool: capture.NewPool(), options: options}
	trace.pool.Gaps = &s.captures.traceGaps
	trace.Trace = capture.NewTrace(trace.pool, out, options.Input, func(cause error) {
		s.Log(logrus.WarnLevel, "the trace has a gap", logrus.Fields{logrus.ErrorKey: cause})
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.captures.traces = append(slices.Clone(s.captures.traces), trace)
	return trace
}

func (s *Server) runningTraces() []*runningTrace {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.captures.traces
}

// startTraces adds the session to each running trace that asks for it.
func (s *session) startTraces(start *core.Client) {
	for _, running := range s.server.runningTraces() {
		wanted := running.options
		if wanted.Route != "" && wanted.Route != s.Route.Name ||
			len(wanted.Clients) > 0 && !wanted.Clients.Contains(s.Addr()) {
			continue
		}
		trace := running.Session(s.ID, start.Shared)
		trace.Note(traceline.Opened +
			visible.Line(fmt.Sprintf("%s to %s, policy %s", s.Name(), s.Upstream(), s.Policy.Name)))
		if facts := start.Facts(); facts != "" {
			trace.Note(traceline.With + facts)
		}
		s.WatchWindow(trace.Resize)
		s.traces = append(s.traces, trace)
	}
}

func (s *session) noteInTraces(text string) {
	for _, trace := range s.traces {
		trace.Note(text)
	}
}
