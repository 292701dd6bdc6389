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
}

// NewControlHandler returns the admin routes, and those that take orders. Only the control socket may serve it.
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
	return mux
}
