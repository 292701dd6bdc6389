package daemon

import (
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

const adminTimeout = 30 * time.Second

// An adminServer is the admin endpoint at one address. The zero value is no endpoint.
type adminServer struct {
	address   policy.Address
	listeners []net.Listener
	http      http.Server
}

// listenAdmin only binds, so that a reload can still be called off.
func listenAdmin(address policy.Address) (*adminServer, error) {
	a := &adminServer{address: address}
	if address == (policy.Address{}) {
		return a, nil
	}
	var err error
	if a.listeners, err = proxy.Listen(address); err != nil {
		return nil, fmt.Errorf("cannot listen on %s for admin: %w", address, err)
	}
	return a, nil
}

func (a *adminServer) serve(handler http.Handler, log *logrus.Logger) {
	a.http = http.Server{
		Handler: handler, ReadTimeout: adminTimeout, WriteTimeout: adminTimeout, ErrorLog: stdlog.New(warnings{log}, "", 0),
	}
	for _, listener := range a.listeners {
		log.WithField("listen", listener.Addr().String()).Info("admin endpoint is up")
		go func() { _ = a.http.Serve(listener) }() // it retries accept errors, and returns when closed
	}
}

func (a *adminServer) close() {
	_ = a.http.Close()
	for _, listener := range a.listeners {
		_ = listener.Close() // in case Serve never got it
	}
}

// warnings puts package http's complaints into the log's own format.
type warnings struct{ log *logrus.Logger }

func (w warnings) Write(line []byte) (int, error) {
	w.log.WithField("error", strings.TrimSpace(string(line))).Warn("admin endpoint")
	return len(line), nil
}
