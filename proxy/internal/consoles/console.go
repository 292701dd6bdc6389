package consoles

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// A Console is a shared route's hub and log. It outlives reloads that keep its host.
type Console struct {
	*hub.Hub
	options Options
	device  serial.Device
	route   atomic.Pointer[policy.Route]
	figures atomic.Pointer[counters.Route]
	log     atomic.Pointer[capture.ConsoleLog]
}

// Route returns the route that owns the console.
func (c *Console) Route() *policy.Route { return c.route.Load() }

func settingsOf(route *policy.Route) hub.Settings {
	return hub.Settings{Policy: route.Policy, Terminal: route.Terminal, History: int(route.Shared.History), Logged: route.Shared.Log != ""}
}

func start(options Options, route *policy.Route, figures *counters.Route) *Console {
	c := &Console{options: options, device: serial.Device{Path: route.Upstream.Target}}
	c.setRoute(route, figures)
	c.Hub = hub.Start(hub.Options{Dial: c.dial, Changed: c.noteChange, Shown: c.writeLog, Panicked: c.notePanic}, settingsOf(route))
	return c
}

func (c *Console) configure(route *policy.Route, figures *counters.Route) {
	c.setRoute(route, figures)
	if c.Configure(settingsOf(route)) {
		c.report(logrus.InfoLevel, "console renegotiated with its host", logrus.Fields{"policy": route.Policy.Name})
	}
}

// setRoute starts another log if the route asks for one.
func (c *Console) setRoute(route *policy.Route, figures *counters.Route) {
	c.figures.Store(figures)
	old, output := c.route.Swap(route), &route.Policy.Outputs[policy.ToClient]
	if old != nil && old.Shared.Log == route.Shared.Log && capture.SameLogText(&old.Policy.Outputs[policy.ToClient], output) {
		return
	}
	var log *capture.ConsoleLog
	if route.Shared.Log != "" {
		log = capture.NewConsoleLog(c.options.Files, route.Shared.Log, output, func(cause error) {
			c.report(logrus.WarnLevel, "the console's log has a gap", logrus.Fields{logrus.ErrorKey: cause})
		})
	}
	if old := c.log.Swap(log); old != nil {
		old.Close()
	}
}

// report writes to the proxy's own log.
func (c *Console) report(level logrus.Level, message string, fields logrus.Fields) {
	fields["route"] = c.Route().Name
	fields["upstream"] = c.Route().Upstream.String()
	c.options.Log.Log(level, message, fields)
}

// An unreachable error keeps its cause from clients, since that may name an inside address.
type unreachable struct{ cause error }

func (u unreachable) Error() string { return dial.Explain(u.cause) }

func (c *Console) dial(ctx context.Context) (dial.Host, error) {
	route := c.Route()
	host, err := c.options.Dialer.Dial(ctx, dial.Request{Route: route, Upstream: route.Upstream, Device: &c.device})
	if err != nil {
		c.figures.Load().DialFailures.Add(1)
		return host, unreachable{err}
	}
	return host, nil
}

func (c *Console) noteChange(cause error) {
	if cause == nil {
		c.mark("the host is connected")
		c.report(logrus.InfoLevel, "console connected", logrus.Fields{})
		return
	}
	c.mark(cause.Error())
	if failure, ok := errors.AsType[unreachable](cause); ok {
		cause = failure.cause
	}
	c.report(logrus.WarnLevel, "console not connected; dialling again", logrus.Fields{logrus.ErrorKey: cause})
}

func (c *Console) notePanic(cause string) {
	c.figures.Load().Panics.Add(1)
	c.report(logrus.ErrorLevel, logqueue.PanicMessage, logqueue.PanicFields(cause))
}

func (c *Console) writeLog(text []byte, columns, lines uint16) {
	if log := c.log.Load(); log != nil {
		log.Write(text, columns, lines)
	}
}

func (c *Console) mark(text string) {
	if log := c.log.Load(); log != nil {
		log.Mark(text)
	}
}

// ReopenLog is for a log that has been moved away.
func (c *Console) ReopenLog() {
	if log := c.log.Load(); log != nil {
		log.Reopen()
	}
}

func (c *Console) close() {
	c.Close()
	if log := c.log.Load(); log != nil {
		log.Mark("the proxy has closed the connection")
		log.Close()
	}
}
