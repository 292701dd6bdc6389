package daemon

import (
	"context"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/connlimit"
	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

const (
	adminTimeout        = 30 * time.Second
	maxAdminConnections = 32
	// When the connection limit is reached, a connection of at least this age is closed to make room.
	adminGrace = 250 * time.Millisecond
)

// An adminServer is the admin endpoint at one address. The zero value is no endpoint.
type adminServer struct {
	address   policy.Address
	listeners []net.Listener
	http      http.Server
	isControl bool
}

// listenAdmin only binds, so that a reload can still be called off.
func listenAdmin(address policy.Address) (*adminServer, error) {
	a := &adminServer{address: address}
	if address == (policy.Address{}) {
		return a, nil
	}
	var err error
	a.listeners, err = proxy.Listen(address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s for admin: %w", address, err)
	}
	a.listeners = listeners.Track(address, a.listeners)
	return a, nil
}

// listensOn is false for a socket whose file has been deleted, so that a reload recreates it.
func (a *adminServer) listensOn(address policy.Address) bool {
	return a.address == address && !listeners.FileIsGone(a.listeners)
}

func (a *adminServer) onLoopback() bool {
	return !slices.ContainsFunc(a.listeners, func(l net.Listener) bool {
		tcp, isTCP := l.Addr().(*net.TCPAddr)
		return !isTCP || !tcp.IP.IsLoopback()
	})
}

func (a *adminServer) serve(announcement string, handler http.Handler, server *proxy.Server) {
	limit := connlimit.New(maxAdminConnections)
	type connKey struct{}
	keepingTraces := func(w http.ResponseWriter, r *http.Request) {
		// A trace is the oldest connection by its nature, and must not be closed to make room.
		if conn, ok := r.Context().Value(connKey{}).(net.Conn); ok && a.isControl && r.URL.Path == "/trace" {
			limit.Remove(conn)
		}
		handler.ServeHTTP(w, r)
	}
	a.http = http.Server{
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			return context.WithValue(ctx, connKey{}, conn)
		},
		Handler: http.HandlerFunc(keepingTraces), ReadTimeout: adminTimeout, WriteTimeout: adminTimeout,
		ErrorLog: stdlog.New(warnings{server}, "", 0),
		// This callback runs in the accept loop, so blocking here delays the next accept.
		ConnState: func(conn net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				limit.Add(conn, adminGrace)
			case http.StateClosed:
				limit.Remove(conn)
			default:
			}
		},
	}
	for _, listener := range a.listeners {
		server.Log(logrus.InfoLevel, announcement, logrus.Fields{"listen": listener.Addr().String()})
		go func() { _ = a.http.Serve(listener) }() // it retries accept errors, and returns when closed
	}
}

func (a *adminServer) close() {
	_ = a.http.Close()
	a.stopListening()
}

// finishTraces gives each trace a moment to end properly, by which its reader knows that it is whole. It then closes.
func (a *adminServer) finishTraces() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = a.http.Shutdown(ctx) // a trace that is cut off reports that itself
	a.close()
}

// stopListening lets a request finish, such as the reload that has moved this endpoint.
func (a *adminServer) stopListening() {
	a.http.SetKeepAlivesEnabled(false)
	listeners.Close(a.listeners)
}

// warnings puts package http's complaints into the log's own format.
type warnings struct{ server *proxy.Server }

func (w warnings) Write(line []byte) (int, error) {
	w.server.Log(logrus.WarnLevel, "admin endpoint", logrus.Fields{logrus.ErrorKey: strings.TrimSpace(string(line))})
	return len(line), nil
}
