// Package daemon runs the proxy as a process: signals, reloads, draining and word to systemd.
package daemon

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/admin"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

type daemon struct {
	load   func() (*policy.Config, error)
	log    *logrus.Logger
	server *proxy.Server
	status admin.Status
	admin  *adminServer
	config *policy.Config
}

// Run serves what load returns, and calls it again on SIGHUP. After SIGTERM or an
// interrupt it drains, and returns an error if any session had to be cut off.
func Run(load func() (*policy.Config, error)) error {
	// Separate channels, so that a burst of reloads cannot crowd out a stop.
	reloads, stops := make(chan os.Signal, 1), make(chan os.Signal, 2)
	signal.Notify(reloads, syscall.SIGHUP)
	signal.Notify(stops, syscall.SIGTERM, os.Interrupt)
	signal.Ignore(syscall.SIGPIPE) // a log reader that exits must not take the sessions with it

	d := &daemon{load: load, log: logrus.New(), admin: &adminServer{}}
	d.server = proxy.NewServer(proxy.Options{Log: d.log})
	if err := d.apply(); err != nil {
		return err
	}
	defer func() { d.admin.close() }()
	d.notify(systemd.SdNotifyReady)
	for {
		select {
		case <-reloads:
			d.reload()
		case <-stops:
			return d.drain(stops)
		}
	}
}

// apply serves the config as it is on disk now, or changes nothing.
func (d *daemon) apply() error {
	config, err := d.load()
	if err != nil {
		return err
	}
	if d.config == nil {
		d.configureLog(config)
	}
	endpoint := d.admin
	if config.Admin != endpoint.address {
		if endpoint, err = listenAdmin(config.Admin); err != nil {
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
	d.configureLog(config)
	d.status.Ready.Store(true)
	if endpoint != d.admin {
		d.admin.close()
		d.admin = endpoint
		endpoint.serve(admin.NewHandler(d.server, &d.status), d.log)
	}
	for _, warning := range config.Warnings {
		d.log.Warn(warning.Error())
	}
	return nil
}

func (d *daemon) configureLog(config *policy.Config) {
	if level, err := logrus.ParseLevel(config.LogLevel); err == nil {
		d.log.SetLevel(level)
	}
	if config.LogFormat == "json" {
		d.log.SetFormatter(&logrus.JSONFormatter{})
	} else {
		d.log.SetFormatter(&logrus.TextFormatter{FullTimestamp: true})
	}
}

func (d *daemon) reload() {
	d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	err := d.apply()
	d.status.LastReloadFailed.Store(err != nil)
	if err != nil {
		d.status.FailedReloads.Add(1)
		d.log.WithError(err).Error("reload failed; the previous config is still served")
		d.notify(systemd.SdNotifyReady + "\nSTATUS=The last reload failed; the previous config is still served")
		return
	}
	d.status.Reloads.Add(1)
	d.log.WithField("routes", len(d.config.Routes)).Info("reloaded")
	d.notify(systemd.SdNotifyReady + "\nSTATUS=")
}

func (d *daemon) drain(stops <-chan os.Signal) error {
	d.status.Ready.Store(false)
	d.notify(systemd.SdNotifyStopping)
	ctx, cancel := context.WithTimeout(context.Background(), d.config.DrainTimeout)
	defer cancel()
	go func() {
		select {
		case <-stops:
			cancel()
		case <-ctx.Done():
		}
	}()
	d.log.WithField("timeout", d.config.DrainTimeout.String()).Info("draining; a second signal stops at once")
	if err := d.server.Shutdown(ctx); err != nil {
		d.log.WithError(err).Error("stopped")
		return ErrCutOff
	}
	d.log.Info("stopped")
	return nil
}

// ErrCutOff means that sessions outlasted the drain. It is in the log already.
var ErrCutOff = errors.New("sessions were cut off")

func (d *daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.log.WithError(err).Warn("cannot notify systemd")
	}
}
