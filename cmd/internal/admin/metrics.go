package admin

import (
	"runtime"
	"strconv"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

func metric(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("naoproxy_"+name, help, labels, nil)
}

// Label values come from the config or from fixed sets, never from a peer.
var (
	sessionsActive = metric("sessions_active", "Sessions being relayed.", "route")
	sessionsTotal  = metric("sessions_total", "Sessions opened.", "route")
	refusals       = metric("refusals_total", "Clients turned away before the host was dialled.", "route", "reason")
	bytesDelivered = metric("bytes_total", "Bytes delivered.", "route", "direction")
	dispositions   = metric("dispositions_total", "Characters changed, padded or waited on, folds, and pauses.",
		"route", "option")
	invalid = metric("invalid_negotiations_total", "NAO subnegotiations dropped as invalid or not agreed.",
		"route", "option")
	dialFailures = metric("dial_failures_total", "Times that the host could not be reached.", "route")
	ruleSessions = metric("rule_sessions_total", "Sessions opened, by the rule that matched.", "route", "rule")
	ruleFailures = metric("rule_dial_failures_total", "Failed dials, by the rule that matched.", "route", "rule")
	ruleActive   = metric("rule_sessions_active", "Sessions being relayed, by the rule that matched.", "route", "rule")
	ruleBytes    = metric("rule_bytes_total", "Bytes delivered, by the rule that matched.", "route", "rule",
		"direction")
	buildInfo    = metric("build_info", "Always 1. The labels say which build is running.", "version", "go_version")
	suspensions  = metric("suspensions_total", "Times that formatting was suspended.", "route", "reason")
	acceptErrors = metric("accept_errors_total", "Failures to accept, as when descriptors run out.", "route")
	limitsBroken = metric("protocol_limits_total",
		"Sessions ended for a negotiation flood or an overlong subnegotiation.", "route")
	panics         = metric("panics_total", "Sessions ended by an internal error.", "route")
	pagerAnswers   = metric("pager_answers_total", "Pager prompts that the proxy answered.", "route")
	consoleUp      = metric("console_connected", "1 while a shared console's host is connected.", "route")
	consoleRedials = metric("console_redials_total", "Times that a shared console's host was dialled again.", "route")
	consoleClients = metric("console_clients", "Clients of a shared console, by any way in.", "route")
	consoleTypist  = metric("console_keyboard_session", "The session that has a shared console's keyboard, or 0.",
		"route")
	consoleGaps = metric("console_gaps_total",
		"Times that a client of a shared console fell behind and missed output.", "route")
	consoleOutput = metric("console_last_output_timestamp_seconds", "When a shared console's host last printed, or 0.",
		"route")
	expiry = metric("certificate_expiry_timestamp_seconds",
		"When a file of certificates that is in use expires.", "file")
	droppedLines = metric("log_lines_dropped_total", "Log lines dropped because the log was not read fast enough.")
	captureGaps  = metric("capture_gaps_total",
		"Times that part of the trace, a recording or a console's log was left out.", "kind")
	reloads    = metric("reloads_total", "Reloads of the config.", "result")
	lastReload = metric("last_reload_successful",
		"0 while an older config is served because the last reload failed.")
)

// A collector reads the server's counters when it is scraped, so metrics cost the data path nothing more.
type collector struct {
	server *proxy.Server
	status *Status
}

// Describe sends nothing, which leaves the series free to change with the routes.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	count := func(desc *prometheus.Desc, value uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), labels...)
	}
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	for _, console := range c.server.Consoles() {
		route := label(console.Route)
		gauge(consoleUp, oneIf(console.Connected), route)
		gauge(consoleClients, float64(console.Clients), route)
		gauge(consoleTypist, float64(console.Keyboard), route)
		count(consoleRedials, console.Redials, route)
		count(consoleGaps, console.Gaps, route)
		gauge(consoleOutput, float64(max(0, console.LastOutput.Unix())), route)
	}
	for file, at := range c.status.Config.Load().Expiries {
		gauge(expiry, float64(at.Unix()), label(file))
	}
	for _, s := range c.server.Stats() {
		s.Route = label(s.Route)
		gauge(sessionsActive, float64(s.Active), s.Route)
		count(sessionsTotal, s.Opened, s.Route)
		count(dialFailures, s.DialFailures, s.Route)
		count(acceptErrors, s.AcceptErrors, s.Route)
		count(limitsBroken, s.LimitsBroken, s.Route)
		count(panics, s.Panics, s.Route)
		count(pagerAnswers, s.PagerAnswers, s.Route)
		for reason, n := range s.Refusals {
			count(refusals, n, s.Route, reason)
		}
		for reason, n := range s.Suspensions {
			count(suspensions, n, s.Route, reason)
		}
		for name, rule := range s.Rules {
			count(ruleSessions, rule.Opened, s.Route, label(name))
			gauge(ruleActive, float64(rule.Active), s.Route, label(name))
			for d := range policy.Direction(2) {
				count(ruleBytes, rule.Bytes[d], s.Route, label(name), d.String())
			}
			count(ruleFailures, rule.DialFailures, s.Route, label(name))
		}
		for d := range policy.Direction(2) {
			count(bytesDelivered, s.Bytes[d], s.Route, d.String())
		}
		for i, option := range codec.NAOOptions() {
			count(dispositions, s.Dispositions[i], s.Route, policy.Key(option))
			count(invalid, s.InvalidNegotiations[i], s.Route, policy.Key(option))
		}
	}
	gauge(buildInfo, 1, c.status.Version, runtime.Version())
	count(droppedLines, c.server.DroppedLogLines())
	traceGaps, recordingGaps := c.server.CaptureGaps()
	count(captureGaps, traceGaps, "trace")
	count(captureGaps, recordingGaps, "recording")
	count(captureGaps, c.server.ConsoleLogGaps(), "console_log")
	count(reloads, c.status.Reloads.Load(), "success")
	count(reloads, c.status.FailedReloads.Load(), "failure")
	gauge(lastReload, oneIf(!c.status.LastReloadFailed.Load()))
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// label escapes a name that is not UTF-8, such as a path in a legacy encoding, which would fail the whole scrape.
func label(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	quoted := strconv.Quote(name)
	return quoted[1 : len(quoted)-1]
}
