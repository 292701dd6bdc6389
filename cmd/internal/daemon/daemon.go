// Package daemon runs the proxy as a process: signals, reloads, draining and notifications to systemd.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/cmd/internal/intercept"
	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

type daemon struct {
	load        Loader
	log         *switchableLog
	server      *proxy.Server
	status      admin.Status
	admin       *adminServer
	control     *adminServer
	oldControls []*adminServer // which a reload has replaced, and which may still be serving traces
	config      *policy.Config
	watch       watch
	orders      chan chan admin.Outcome // to reload, each with where its outcome goes
	stopping    context.Context
}

// A Loader is [policy.ReadConfig] with its arguments.
type Loader func() (*policy.Config, policy.Files, error)

// Options are what a reload does not change.
type Options struct {
	Trace      io.Writer // nil traces nothing
	TraceInput bool
	Version    string         // for the metrics
	Health     policy.Address // for health checks alone, beside any admin endpoint; zero is none
}

// Run serves what load returns, and calls it again for each reload. After SIGTERM or an
// interrupt it drains, and returns an error if any session had to be cut off.
func Run(load Loader, options Options) error {
	reloads := make(chan os.Signal, 1)
	signal.Notify(reloads, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // a log reader that exits must not take the sessions with it
	stopping, cutOff := watchStops()

	d := newDaemon(stopping, load, options)
	defer d.server.FlushLog()
	if err := d.apply(); err != nil && d.log.asJSON.Load() {
		LogFatal(err)
		return ErrLogged
	} else if err != nil {
		return err
	}
	defer func() {
		d.admin.close()
		for _, control := range append(d.oldControls, d.control) {
			control.finishTraces()
		}
	}()
	// Another process in the same network namespace may already use the address. That is only a warning, since serving
	// sessions matters more than health checks.
	if health, err := listenAdmin(options.Health); err != nil {
		d.server.Log(logrus.WarnLevel, "health checks are off", logrus.Fields{logrus.ErrorKey: err})
	} else {
		health.serve("health endpoint is up", admin.NewHealthHandler(&d.status), d.server)
		defer health.close()
	}
	if options.Trace != nil {
		d.server.Log(logrus.WarnLevel, "session data is being traced", logrus.Fields{"with_input": options.TraceInput})
	}
	d.notify(systemd.SdNotifyReady)
	for {
		select {
		case <-reloads:
			d.reload("SIGHUP")
		case outcome := <-d.orders:
			outcome <- d.reload("the control socket")
		case <-d.nextLook():
			if d.watch.isDue() {
				d.reload("a changed file")
			}
		case <-stopping.Done():
			return d.drain(cutOff)
		}
	}
}

func newDaemon(stopping context.Context, load Loader, options Options) *daemon {
	d := &daemon{
		load: load, log: newLog(), admin: &adminServer{}, control: &adminServer{},
		orders: make(chan chan admin.Outcome), stopping: stopping,
	}
	d.status.Version = options.Version
	d.server = proxy.NewServer(proxy.Options{Log: d.log.Logger, Trace: options.Trace, TraceInput: options.TraceInput})
	return d
}

// nextLook returns when to look for changed files. Without auto_reload, that is never.
func (d *daemon) nextLook() <-chan time.Time {
	if !d.config.AutoReload {
		return nil
	}
	return time.After(watchInterval)
}

// After a second stop signal, the process has this long to close its sessions and say so.
const exitGrace = 2 * time.Second

// watchStops returns contexts that are done after the first and the second stop signal. Its
// goroutine waits for nothing else, so the second ends the process even if all else is stuck.
func watchStops() (stopping, cutOff context.Context) {
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGTERM, os.Interrupt)
	stopping, stop := context.WithCancel(context.Background())
	cutOff, cut := context.WithCancel(context.Background())
	go func() {
		<-signals
		stop()
		<-signals
		cut()
		time.Sleep(exitGrace)
		os.Exit(1)
	}()
	return stopping, cutOff
}

// apply serves the config as it is on disk now, or changes nothing.
func (d *daemon) apply() error {
	config, files, err := d.load()
	d.watch = newWatch(files)
	if d.config == nil && config != nil {
		d.log.configure(config)
	}
	if err != nil {
		return err
	}
	endpoint, control, err := d.bindAndServe(config)
	if err != nil {
		return err
	}

	d.config = config
	d.status.Config.Store(config)
	d.log.configure(config)
	d.status.Ready.Store(true)
	if control != d.control {
		d.control.stopListening()
		d.oldControls, d.control = append(d.oldControls, d.control), control
		control.serve("control socket is up", admin.NewControlHandler(d.server, &d.status, d.orderReload), d.server)
	}
	if endpoint != d.admin {
		d.serveAdmin(endpoint)
	}
	for _, warning := range config.Warnings {
		d.server.Log(logrus.WarnLevel, warning.Error(), nil)
	}
	time.AfterFunc(rulesGrace, func() { d.warnOfMissingRules(config) })
	return nil
}

// A service loads its rules just after the proxy is ready, so they are looked for only after this time.
const rulesGrace = 2 * time.Second

func (d *daemon) warnOfMissingRules(config *policy.Config) {
	if d.status.Config.Load() == config && d.stopping.Err() == nil && intercept.AreMissing(config.Routes) {
		d.server.Log(logrus.WarnLevel,
			"the rules for this config are not loaded; run naoproxy intercept --config FILE --apply", nil)
	}
}

func (d *daemon) serveAdmin(endpoint *adminServer) {
	d.admin.close()
	d.admin = endpoint
	endpoint.serve("admin endpoint is up", admin.NewHandler(d.server, &d.status, endpoint.onLoopback()), d.server)
}

// bindAndServe does all that can fail, and undoes it if anything does.
func (d *daemon) bindAndServe(config *policy.Config) (endpoint, control *adminServer, err error) {
	endpoint, control = d.admin, d.control
	if address := controlAddress(config.Control); !control.listensOn(address) {
		if control, err = listenControl(address); err != nil {
			return nil, nil, err
		}
	}
	var oldAddress policy.Address
	var mustRelease bool
	if !endpoint.listensOn(config.Admin) {
		oldAddress, mustRelease = listeners.InTheWay(d.admin.address, d.admin.listeners, config.Admin)
		if mustRelease {
			d.admin.stopListening()
		}
		endpoint, err = listenAdmin(config.Admin)
	}
	if err == nil {
		err = d.server.Apply(config.Routes)
	}
	if err == nil {
		return endpoint, control, nil
	}
	if control != d.control {
		control.close()
	}
	if endpoint != d.admin && endpoint != nil {
		endpoint.close()
	}
	if mustRelease {
		err = errors.Join(err, d.reopenAdmin(oldAddress))
	}
	return nil, nil, err
}

// reopenAdmin brings back the endpoint that was closed for a move that has failed.
func (d *daemon) reopenAdmin(bound policy.Address) error {
	endpoint, err := listenAdmin(bound)
	if err != nil {
		d.admin.address = policy.Address{} // so that the next reload tries again
		return err
	}
	endpoint.address = d.admin.address
	d.serveAdmin(endpoint)
	return nil
}

// orderReload has the main loop reload, and waits for it.
func (d *daemon) orderReload() admin.Outcome {
	outcome := make(chan admin.Outcome, 1)
	select {
	case d.orders <- outcome:
		return <-outcome
	case <-d.stopping.Done():
		return admin.Outcome{Error: "the proxy is stopping"}
	}
}

func (d *daemon) reload(cause string) (outcome admin.Outcome) {
	d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	d.server.ReopenLogs()
	before := d.config.Routes
	err := d.apply()
	d.status.LastReloadFailed.Store(err != nil)
	d.status.LastReload.Store(new(time.Now()))
	if err != nil {
		d.status.FailedReloads.Add(1)
		d.status.Ready.Store(d.server.Listening())
		d.server.Log(logrus.ErrorLevel, "reload failed; the previous config is still served",
			logrus.Fields{logrus.ErrorKey: err, "by": cause})
		d.notify(systemd.SdNotifyReady + "\nSTATUS=The last reload failed; the previous config is still served")
		return admin.Outcome{Error: err.Error()}
	}
	d.status.Reloads.Add(1)
	outcome.RouteChanges = compareRoutes(before, d.config.Routes)
	fields := logrus.Fields{"routes": len(d.config.Routes), "by": cause}
	for verb, routes := range outcome.All {
		fields[verb] = strings.Join(routes, ", ")
	}
	d.server.Log(logrus.InfoLevel, "reloaded", fields)
	d.notify(systemd.SdNotifyReady + "\nSTATUS=")
	for _, warning := range d.config.Warnings {
		outcome.Warnings = append(outcome.Warnings, warning.Error())
	}
	return outcome
}

func (d *daemon) drain(cutOff context.Context) error {
	d.status.Ready.Store(false)
	// Otherwise systemd would kill the process after TimeoutStopSec, however long the drain may be.
	const margin = 15 * time.Second
	d.notify(fmt.Sprintf("%s\nEXTEND_TIMEOUT_USEC=%d", systemd.SdNotifyStopping,
		d.config.DrainTimeout.Microseconds()+margin.Microseconds()))
	ctx, cancel := context.WithTimeout(cutOff, d.config.DrainTimeout)
	defer cancel()
	d.server.Log(logrus.InfoLevel, "draining; a second signal stops at once",
		logrus.Fields{"timeout": d.config.DrainTimeout.String()})
	if err := d.server.Shutdown(ctx); err != nil {
		d.server.Log(logrus.ErrorLevel, "stopped", logrus.Fields{logrus.ErrorKey: err})
		return ErrLogged
	}
	d.server.Log(logrus.InfoLevel, "stopped", nil)
	return nil
}

func (d *daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.server.Log(logrus.WarnLevel, "cannot notify systemd", logrus.Fields{logrus.ErrorKey: err})
	}
}
