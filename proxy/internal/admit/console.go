package admit

import (
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// A console is a shared route's hub and log. It outlives reloads that keep the way to its host.
type console struct {
	*hub.Hub
	route atomic.Pointer[policy.Route]
	log   atomic.Pointer[capture.ConsoleLog]
}

func settingsOf(route *policy.Route) hub.Settings {
	return hub.Settings{Policy: route.Policy, Terminal: route.Terminal, History: int(route.Shared.History), Logged: route.Shared.Log != ""}
}

func sameWay(a, b *policy.Route) bool {
	sameSerial := a.Upstream.Network != policy.SerialLine || a.Serial == b.Serial
	return a.Upstream == b.Upstream && a.UpstreamProtocol == b.UpstreamProtocol && sameSerial && sameTLS(a.UpstreamTLS, b.UpstreamTLS)
}

// sameTLS leaves out the proxy's own certificate. That is renewed often, and counts from the next connection.
func sameTLS(a, b *tls.Config) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.ServerName == b.ServerName && a.RootCAs.Equal(b.RootCAs)
}

// applyConsoles returns the console of each shared route, by name. Those that are no longer wanted close first, to free their lines.
func (a *Admitter) applyConsoles(routes []*policy.Route) map[string]*console {
	shared := slices.DeleteFunc(slices.Clone(routes), func(r *policy.Route) bool { return !r.OwnsConsole() })
	left, consoles := maps.Clone(a.consoles), map[string]*console{}
	claim := func(route *policy.Route, name string) {
		if old := left[name]; old != nil && consoles[route.Name] == nil && sameWay(old.route.Load(), route) {
			consoles[route.Name] = old
			delete(left, name)
		}
	}
	for _, route := range shared {
		claim(route, route.Name)
	}
	for _, route := range shared { // that may have been renamed
		for name := range left {
			claim(route, name)
		}
	}
	for _, old := range left {
		old.close()
	}
	for _, route := range shared {
		if c := consoles[route.Name]; c != nil {
			a.configureLog(c, route)
			if c.Configure(settingsOf(route)) {
				a.logConsole(c, logrus.InfoLevel, "console renegotiated with its host", logrus.Fields{"policy": route.Policy.Name})
			}
		} else {
			consoles[route.Name] = a.startConsole(route)
		}
	}
	return consoles
}

// configureLog also stores the route.
func (a *Admitter) configureLog(c *console, route *policy.Route) {
	output := &route.Policy.Outputs[policy.ToClient]
	if old := c.route.Swap(route); old != nil && old.Shared.Log == route.Shared.Log && capture.SameLogText(&old.Policy.Outputs[policy.ToClient], output) {
		return
	}
	var log *capture.ConsoleLog
	if route.Shared.Log != "" {
		log = capture.NewConsoleLog(a.options.ConsoleLogs, route.Shared.Log, output, func(cause error) {
			a.logConsole(c, logrus.WarnLevel, "the console's log has a gap", logrus.Fields{logrus.ErrorKey: cause})
		})
	}
	if old := c.log.Swap(log); old != nil {
		old.Close()
	}
}

func (a *Admitter) logConsole(c *console, level logrus.Level, message string, fields logrus.Fields) {
	route := c.route.Load()
	fields["route"], fields["upstream"] = route.Name, route.Upstream.String()
	a.options.Log.Log(level, message, fields)
}

// An unreachable error keeps its cause from clients, since that may name an inside address.
type unreachable struct{ cause error }

func (u unreachable) Error() string { return "cannot reach the host: " + plainCause(u.cause) }

func (a *Admitter) startConsole(route *policy.Route) *console {
	c, device := &console{}, &serial.Device{Path: route.Upstream.Target}
	a.configureLog(c, route)
	c.Hub = hub.Start(hub.Options{
		Dial: func(ctx context.Context) (hub.Host, error) {
			host, err := a.dial(ctx, way{route: c.route.Load(), upstream: route.Upstream, device: device})
			if err != nil {
				a.count(c, func(figures *counters.Route) { figures.DialFailures.Add(1) })
				return host, unreachable{err}
			}
			return host, nil
		},
		Changed: func(cause error) { a.noteChange(c, cause) },
		Shown: func(text []byte, columns, lines uint16) {
			if log := c.log.Load(); log != nil {
				log.Write(text, columns, lines)
			}
		},
		Panicked: func(cause string) {
			a.count(c, func(figures *counters.Route) { figures.Panics.Add(1) })
			a.logConsole(c, logrus.ErrorLevel, logqueue.PanicMessage, logqueue.PanicFields(cause))
		},
	}, settingsOf(route))
	return c
}

func (a *Admitter) count(c *console, add func(*counters.Route)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if account := a.accounts[c.route.Load().Name]; account != nil {
		add(&account.counters)
	}
}

func (a *Admitter) noteChange(c *console, cause error) {
	if cause == nil {
		c.mark("the host is connected")
		a.logConsole(c, logrus.InfoLevel, "console connected", logrus.Fields{})
		return
	}
	c.mark(cause.Error())
	if failure, ok := errors.AsType[unreachable](cause); ok {
		cause = failure.cause
	}
	a.logConsole(c, logrus.WarnLevel, "console not connected; dialling again", logrus.Fields{logrus.ErrorKey: cause})
}

func (c *console) mark(text string) {
	if log := c.log.Load(); log != nil {
		log.Mark(text)
	}
}

func (c *console) close() {
	c.Close()
	if log := c.log.Load(); log != nil {
		log.Mark("the proxy has closed the connection")
		log.Close()
	}
}

// A paced client gets so many seconds' worth of history.
const historySeconds = 10

func (a *admission) joinConsole(askWindow bool) {
	history := policy.MaxHistory
	if own := a.Route.Shared; own != nil {
		history = int(own.History)
	}
	for _, rate := range [...]int{a.rates[policy.Client], a.Policy.Outputs[policy.ToClient].Rate} {
		if rate > 0 {
			history = min(history, rate*historySeconds)
		}
	}
	stays := a.listener.isAttached()
	// Paper keeps what it has been shown.
	if stays && a.listener.attachment.Load() != nil {
		history = 0
	}
	client := a.Conns[policy.Client]
	conn := a.console.Join(hub.Joining{Session: a.ID, Watches: a.Route.Watch, History: history, AskWindow: askWindow && a.hasRawHost(),
		TakesHints: a.Policy.Outputs[policy.ToClient].Formats()},
		func() uint64 { return client.Delivery().Progress })
	a.Conns[policy.Host], a.rates[policy.Host], a.start.Shared = conn, a.console.Rate(), true
	if stays {
		a.listener.attach(&attachment{conn, a.Route, a.console})
	}
}

// Consoles yields each shared console, by the name of its route.
func (a *Admitter) Consoles(yield func(route *policy.Route, status hub.Status) bool) {
	a.mu.Lock()
	consoles := a.consoles // it is replaced, never changed
	a.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(consoles)) {
		if c := consoles[name]; !yield(c.route.Load(), c.Status()) {
			return
		}
	}
}

// ReopenLogs is for a log that has been moved away.
func (a *Admitter) ReopenLogs() {
	a.applying.Lock()
	defer a.applying.Unlock()
	for _, c := range a.consoles {
		if log := c.log.Load(); log != nil {
			log.Reopen()
		}
	}
}

// CloseConsoles is the last call, after a drain.
func (a *Admitter) CloseConsoles() {
	a.applying.Lock()
	defer a.applying.Unlock()
	none := a.applyConsoles(nil)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.consoles = none
}
