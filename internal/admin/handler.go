// Package admin is the read-only HTTP endpoint for health, metrics and sessions, and its client.
package admin

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// Status is what the process reports beside its server's figures.
type Status struct {
	Ready            atomic.Bool
	Reloads          atomic.Uint64 // that succeeded
	FailedReloads    atomic.Uint64
	LastReloadFailed atomic.Bool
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
func NewHandler(server *proxy.Server, status *Status) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collector{server, status}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	mux := NewHealthHandler(status)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
	mux.HandleFunc("GET /sessions", func(w http.ResponseWriter, _ *http.Request) {
		sessions := []Session{}
		for _, info := range server.Sessions() {
			sessions = append(sessions, describe(info))
		}
		writeList(w, sessions)
	})
	mux.HandleFunc("GET /consoles", func(w http.ResponseWriter, _ *http.Request) {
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

// A Console is one element of /consoles.
type Console struct {
	Route     string `json:"route"`
	Upstream  string `json:"upstream"`
	Connected bool   `json:"connected"`
	Redials   uint64 `json:"redials"`
	Gaps      uint64 `json:"gaps"`
	Clients   int    `json:"clients"`
	Keyboard  uint64 `json:"keyboard,omitempty"`
}

// A Session is one element of /sessions.
type Session struct {
	ID            uint64    `json:"id"`
	Route         string    `json:"route"`
	Client        string    `json:"client"`
	Upstream      string    `json:"upstream"`
	Policy        string    `json:"policy"`
	Terminal      string    `json:"terminal,omitempty"`
	Key           string    `json:"key,omitempty"`
	KeyComment    string    `json:"key_comment,omitempty"`
	Console       string    `json:"console,omitempty"`
	HasKeyboard   bool      `json:"has_keyboard,omitempty"`
	Watches       bool      `json:"watches,omitempty"`
	Started       time.Time `json:"started"`
	BytesToClient uint64    `json:"bytes_to_client"`
	BytesToHost   uint64    `json:"bytes_to_host"`
	// Options is by direction, and then by policy key.
	Options map[string]map[string]OptionState `json:"options"`
	// States is by direction.
	States map[string]DirectionState `json:"states"`
}

// A DirectionState is what one direction is doing.
type DirectionState struct {
	Activity string `json:"state"`
	Aside    string `json:"reason,omitempty"`
	Held     int    `json:"held_bytes,omitempty"`
}

// An OptionState is who handles one option, and with what value.
type OptionState struct {
	Option  string `json:"option"`
	Handler string `json:"handler"`
	Value   string `json:"value,omitempty"`
}

func describe(info proxy.SessionInfo) Session {
	session := Session{
		ID: info.ID, Route: info.Route, Client: info.Client, Upstream: info.Upstream, Policy: info.Policy,
		Terminal: info.Terminal, Key: info.Key, KeyComment: info.KeyComment, Started: info.Started.UTC(),
		Console: info.Console, HasKeyboard: info.HasKeyboard, Watches: info.Watches,
		BytesToClient: info.Bytes[policy.ToClient], BytesToHost: info.Bytes[policy.ToHost],
		Options: map[string]map[string]OptionState{}, States: map[string]DirectionState{},
	}
	for d := range policy.Direction(2) {
		states := map[string]OptionState{}
		for i, option := range codec.NAOOptions() {
			outcome := info.Outcomes[d][i]
			state := OptionState{Option: option.String(), Handler: outcome.Handler.Name(d)}
			if outcome.Handler != policy.Nobody {
				state.Value = outcome.Value.String()
			}
			states[policy.Key(option)] = state
		}
		session.Options[d.String()] = states
		session.States[d.String()] = DirectionState(info.States[d])
	}
	return session
}
