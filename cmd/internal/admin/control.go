package admin

import (
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/naoproxy/naoproxy/proxy"
)

// An Outcome is the answer to an order.
type Outcome struct {
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	RouteChanges
}

// RouteChanges names the routes that a reload has affected. Each changed one is followed by its changed keys.
type RouteChanges struct {
	Added   []string `json:"added,omitempty"`
	Removed []string `json:"removed,omitempty"`
	Changed []string `json:"changed,omitempty"`
}

// All yields each list that is not empty, with the word for it.
func (c RouteChanges) All(yield func(verb string, routes []string) bool) {
	for i, routes := range [...][]string{c.Added, c.Removed, c.Changed} {
		if len(routes) > 0 && !yield([...]string{"added", "removed", "changed"}[i], routes) {
			return
		}
	}
}

// NewControlHandler returns the admin routes, plus the ones that change the proxy or show session data. Only the
// control socket may serve it.
func NewControlHandler(server *proxy.Server, status *Status, reload func() Outcome) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", NewHandler(server, status, false))
	order := func(pattern string, carryOut func(*http.Request) Outcome) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(carryOut(r)) // it fails only if the asker has left
		})
	}
	order("POST /reload", func(*http.Request) Outcome { return reload() })
	order("POST /disconnect/{session}", func(r *http.Request) Outcome {
		if id, err := strconv.ParseUint(r.PathValue("session"), 10, 64); err != nil || !server.Disconnect(id) {
			return Outcome{Error: "there is no session " + r.PathValue("session")}
		}
		return Outcome{}
	})
	mux.HandleFunc("POST /trace", func(w http.ResponseWriter, r *http.Request) { serveTrace(server, w, r) })
	return mux
}
