// Package daemon runs the proxy as a process: signals, reloads, draining and word to systemd.
package daemon

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

type daemon struct {
	load   func() (*policy.Config, error)
	log    *switchableLog
	server *proxy.Server
	status admin.Status
	admin  *adminServer
	config *policy.Config
}

// Options are what a reload does not change.
type Options struct {
	Trace      io.Writer // nil traces nothing
	TraceInput bool
	Health     policy.Address // for health checks alone, beside any admin endpoint; zero is none
}

// Run serves what load returns, and calls it again on SIGHUP. After SIGTERM or an
// interrupt it drains, and returns an error if any session had to be cut off.
func Run(load func() (*policy.Config, error), options Options) error {
	reloads := make(chan os.Signal, 1)
	signal.Notify(reloads, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // a log reader that exits must not take the sessions with it
	stopping, cutOff := watchStops()

	d := &daemon{load: load, log: newLog(), admin: &adminServer{}}
	d.server = proxy.NewServer(proxy.Options{Log: d.log.Logger, Trace: options.Trace, TraceInput: options.TraceInput})
	defer d.server.FlushLog()
	if err := d.apply(); err != nil {
		return err
	}
	defer func() { d.admin.close() }()
	// Another process in the same network namespace may have the address, and sessions matter more.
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
			d.reload()
		case <-stopping.Done():
			return d.drain(cutOff)
		}
	}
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
	config, err := d.load()
	if err != nil {
		return err
	}
	if d.config == nil {
		d.log.configure(config)
	}
	endpoint := d.admin
	if config.Admin != endpoint.address {
		endpoint, err = listenAdmin(config.Admin)
		if err != nil {
			return err
		}
	}
	if err := d.server.Apply(config.Routes); err != nil {
		if endpoint != d.admin {
			endpoint.close()
		}
		return err
	}
	d.config = config
	d.status.Config.Store(config)
	d.log.configure(config)
	d.status.Ready.Store(true)
	if endpoint != d.admin {
		d.admin.close()
		d.admin = endpoint
		endpoint.serve("admin endpoint is up", admin.NewHandler(d.server, &d.status, endpoint.onLoopback()), d.server)
	}
	for _, warning := range config.Warnings {
		d.server.Log(logrus.WarnLevel, warning.Error(), nil)
	}
	return nil
}

func (d *daemon) reload() {
	d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	d.server.ReopenLogs()
	err := d.apply()
	d.status.LastReloadFailed.Store(err != nil)
	d.status.LastReload.Store(new(time.Now()))
	if err != nil {
		d.status.FailedReloads.Add(1)
		d.server.Log(logrus.ErrorLevel, "reload failed; the previous config is still served", logrus.Fields{logrus.ErrorKey: err})
		d.notify(systemd.SdNotifyReady + "\nSTATUS=The last reload failed; the previous config is still served")
		return
	}
	d.status.Reloads.Add(1)
	d.server.Log(logrus.InfoLevel, "reloaded", logrus.Fields{"routes": len(d.config.Routes)})
	d.notify(systemd.SdNotifyReady + "\nSTATUS=")
}

func (d *daemon) drain(cutOff context.Context) error {
	d.status.Ready.Store(false)
	d.notify(systemd.SdNotifyStopping)
	ctx, cancel := context.WithTimeout(cutOff, d.config.DrainTimeout)
	defer cancel()
	d.server.Log(logrus.InfoLevel, "draining; a second signal stops at once", logrus.Fields{"timeout": d.config.DrainTimeout.String()})
	if err := d.server.Shutdown(ctx); err != nil {
		d.server.Log(logrus.ErrorLevel, "stopped", logrus.Fields{logrus.ErrorKey: err})
		return ErrCutOff
	}
	d.server.Log(logrus.InfoLevel, "stopped", nil)
	return nil
}

// ErrCutOff means that sessions outlasted the drain. It is in the log already.
var ErrCutOff = errors.New("sessions were cut off")

func (d *daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.server.Log(logrus.WarnLevel, "cannot notify systemd", logrus.Fields{logrus.ErrorKey: err})
	}
}
