// Package admin is the read-only HTTP endpoint for health, metrics and sessions, the control socket's routes, and their
// client.
package admin

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// Status holds the state of the process that its server does not know: readiness, reloads and the config.
type Status struct {
	Version          string // of the program
	Ready            atomic.Bool
	Reloads          atomic.Uint64 // that succeeded
	FailedReloads    atomic.Uint64
	LastReloadFailed atomic.Bool
	LastReload       atomic.Pointer[time.Time]     // nil if there has been none
	Config           atomic.Pointer[policy.Config] // that is being served
}

// NewHealthHandler returns the routes for health checks alone.
func NewHealthHandler(status *Status) *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !status.Ready.Load() {
			http.Error(w, "not ready", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	return mux
}

// NewHandler returns the admin routes. None of them dials a host or changes anything.
func NewHandler(server *proxy.Server, status *Status, onLoopback bool) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collector{server, status}, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	mux := NewHealthHandler(status)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
	private := func(pattern string, handle http.HandlerFunc) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if onLoopback && !namesLoopback(r.Host) {
				http.Error(w, "ask for localhost or a loopback address: another name could be a web page's",
					http.StatusForbidden)
				return
			}
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "no-store")
			handle(w, r)
		})
	}
	private("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { writePage(w, server, status) })
	private("GET /sessions", func(w http.ResponseWriter, _ *http.Request) {
		sessions := []Session{}
		for _, info := range server.Sessions() {
			sessions = append(sessions, describe(info))
		}
		writeList(w, sessions)
	})
	private("GET /consoles", func(w http.ResponseWriter, _ *http.Request) {
		consoles := []Console{}
		for _, info := range server.Consoles() {
			consoles = append(consoles, Console(info))
		}
		writeList(w, consoles)
	})
	return mux
}

func writeList[T Session | Console](w http.ResponseWriter, list []T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(list) // it fails only if the asker has left
}

// namesLoopback reports whether a Host header is safe from DNS rebinding. It also accepts the name that naoproxy's own
// commands send, which no web page can own.
func namesLoopback(host string) bool {
	name := strings.ToLower(strings.TrimSuffix((&url.URL{Host: host}).Hostname(), "."))
	addr, _ := netip.ParseAddr(name)
	return addr.IsLoopback() || name == "localhost" || strings.HasSuffix(name, ".localhost") || host == ownHost ||
		host == ""
}
