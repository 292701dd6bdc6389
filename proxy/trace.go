package proxy

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/admit"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

// TraceOptions say which sessions [Server.Trace] shows, and how much of them.
type TraceOptions struct {
	Route    string          // empty: every route
	Clients  policy.Networks // empty: every client
	Rule     string          // the name of the rule that chose the policy; empty: any
	Upstream string          // a host as a route names it, with or without its port, or a network; empty: every host
	Input    bool            // also show what clients type, passwords included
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
	var routes, rules []string
	for name, figures := range s.admitter.Counters {
		routes = append(routes, name)
		if options.Route == "" || options.Route == name {
			rules = slices.AppendSeq(rules, maps.Keys(figures.Rules.All()))
		}
	}
	if options.Route != "" && !slices.Contains(routes, options.Route) {
		return fmt.Errorf("there is no route %q; %s", options.Route, spelling.Advice(options.Route, routes))
	}
	if options.Rule != "" && !slices.Contains(rules, options.Rule) {
		slices.Sort(rules)
		rules = slices.DeleteFunc(slices.Compact(rules), func(name string) bool { return name == "" })
		if len(rules) == 0 {
			return fmt.Errorf("there is no rule %q, nor any other", options.Rule)
		}
		return fmt.Errorf("there is no rule %q; %s", options.Rule, spelling.Advice(options.Rule, rules))
	}
	fields := func() logrus.Fields {
		fields := logrus.Fields{"with_input": options.Input}
		for key, value := range map[string]string{"route": options.Route, "rule": options.Rule,
			"upstream": options.Upstream} {
			if value != "" {
				fields[key] = value
			}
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

func (o *TraceOptions) selects(client *admit.Client) bool {
	return (o.Route == "" || o.Route == client.Route.Name) && (o.Rule == "" || o.Rule == client.Rule) &&
		(len(o.Clients) == 0 || o.Clients.Contains(client.Addr())) &&
		(o.Upstream == "" || namesHost(o.Upstream, client.Upstream()))
}

func namesHost(name string, host policy.Address) bool {
	address, _, _ := net.SplitHostPort(host.Target)
	if network, err := policy.ParseNetwork(name); err == nil {
		ip, _ := netip.ParseAddr(address)
		return network.Contains(ip)
	}
	return strings.EqualFold(name, host.String()) || strings.EqualFold(name, address)
}

// traceTurnedAway shows a client that gets no session, as a comment.
func (s *Server) traceTurnedAway(client *admit.Client, why string) {
	for _, running := range s.runningTraces() {
		if running.options.selects(client) {
			running.Comment(fmt.Sprintf("%s to %s on route %s: %s", client.Name(), client.Upstream(), client.Route.Name,
				why))
		}
	}
}

// startTraces adds the session to each running trace that asks for it.
func (s *session) startTraces(start *core.Client) (traces []*capture.SessionTrace) {
	for _, running := range s.server.runningTraces() {
		if !running.options.selects(s.Client) {
			continue
		}
		trace, now := running.Session(s.ID, start.Shared), time.Now()
		trace.Note(now, traceline.Opened+
			visible.Line(fmt.Sprintf("%s to %s, policy %s", s.Name(), s.Upstream(), s.Policy.Name)))
		trace.Note(now, traceline.Chosen+traceline.Choice{
			Route: s.Route.Name, Rule: s.Rule, Terminal: s.TerminalType, LineRates: s.LineRates,
		}.String())
		if facts := start.Facts(); facts != "" {
			trace.Note(now, traceline.With+facts)
		}
		if running.options.Input {
			trace.Note(now, traceline.Steps+traceline.InputShown)
		} else {
			trace.Note(now, traceline.Steps+traceline.InputHidden+traceline.InputDigest(s.Policy))
		}
		traces = append(traces, trace)
	}
	return traces
}
