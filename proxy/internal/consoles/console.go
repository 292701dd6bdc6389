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

func (c *Console) settings() hub.Settings {
	route := c.Route()
	settings := hub.Settings{
		Name: route.Name, Policy: route.Policy, Terminal: route.Terminal, History: int(route.Shared.History),
		Exclusive: route.Shared.Exclusive,
	}
	if log := c.log.Load(); log != nil {
		settings.Log = log
	}
	return settings
}

func start(options Options, route *policy.Route, figures *counters.Route) *Console {
	c := &Console{options: options, device: serial.Device{Path: route.Upstream.Target}}
	c.setRoute(route, figures)
	c.Hub = hub.Start(hub.Options{Dial: c.dial, Changed: c.noteChange, Panicked: c.notePanic}, c.settings())
	return c
}

func (c *Console) configure(route *policy.Route, figures *counters.Route) {
	replaced := c.setRoute(route, figures)
	if c.Configure(c.settings()) {
		c.report(logrus.InfoLevel, "console renegotiated with its host", logrus.Fields{"policy": route.Policy.Name})
	}
	if replaced != nil {
		replaced.Close()
	}
	c.configureLine()
}

// configureLine gives an open serial line the route's settings.
func (c *Console) configureLine() {
	if line := c.Host().Line; line != nil {
		if err := line.Configure(c.Route().Serial); err != nil {
			c.report(logrus.ErrorLevel, "the serial line keeps its old settings", logrus.Fields{logrus.ErrorKey: err})
		}
	}
}

// dismissStrays ends the sessions of routes that used this console before a reload, and no longer do.
func (c *Console) dismissStrays(named map[string]*policy.Route) {
	name := c.Route().Name
	c.Dismiss(func(route string) string {
		if now := named[route]; now != nil && now.Console() != name {
			return "a reload has given this route another host"
		}
		return ""
	})
}

// setRoute switches to another log file if the route names one. It then returns the old log.
func (c *Console) setRoute(route *policy.Route, figures *counters.Route) (replaced *capture.ConsoleLog) {
	c.figures.Store(figures)
	old, output := c.route.Swap(route), &route.Policy.Outputs[policy.ToClient]
	if old != nil && old.Shared.Log == route.Shared.Log {
		if log := c.log.Load(); log != nil {
			log.Configure(output)
		}
		return nil
	}
	var log *capture.ConsoleLog
	if route.Shared.Log != "" {
		log = capture.NewConsoleLog(c.options.Files, route.Shared.Log, output, func(cause error) {
			c.report(logrus.WarnLevel, "the console's log has a gap", logrus.Fields{logrus.ErrorKey: cause})
		}, c.notePanic)
	}
	return c.log.Swap(log)
}

// report writes to the proxy's own log.
func (c *Console) report(level logrus.Level, message string, fields logrus.Fields) {
	fields["route"] = c.Route().Name
	fields["upstream"] = c.Route().Upstream.String()
	c.options.Log.Log(level, message, fields)
}

// An unreachable error hides its cause from clients, since the cause may contain an internal address.
type unreachable struct{ cause error }

func (u unreachable) Error() string { return dial.Explain(u.cause) }
func (u unreachable) Unwrap() error { return u.cause }

func (c *Console) dial(ctx context.Context) (dial.Host, error) {
	route := c.Route()
	host, err := c.options.Dialer.Dial(ctx, dial.Request{Route: route, Upstream: route.Upstream, Device: &c.device})
	if err != nil {
		c.figures.Load().CountDialFailure("")
		return host, unreachable{err}
	}
	return host, nil
}

func (c *Console) noteChange(cause error) {
	if cause == nil {

		c.report(logrus.InfoLevel, "console connected", logrus.Fields{})
		return
	}

	if failure, ok := errors.AsType[unreachable](cause); ok {
		cause = failure.cause
	}
	c.report(logrus.WarnLevel, "console not connected; dialling again", logrus.Fields{logrus.ErrorKey: cause})
}

func (c *Console) notePanic(cause string) {
	c.figures.Load().Panics.Add(1)
	c.report(logrus.ErrorLevel, logqueue.PanicMessage, logqueue.PanicFields(cause))
}

func (c *Console) close(reason string) {
	c.Close(reason)
	if log := c.log.Load(); log != nil {
		log.Mark("the proxy has closed the connection", true)
		log.Close()
	}
}
