package admin

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// A TraceRequest is [proxy.TraceOptions] as the command line gives them.
type TraceRequest struct {
	Route, Rule, Upstream string
	Clients               []string
	Input                 bool
}

// OpenTrace returns once the proxy has started the trace. Closing the result ends it.
func OpenTrace(ctx context.Context, control Endpoint, request TraceRequest) (io.ReadCloser, error) {
	query := url.Values{
		"route": {request.Route}, "client": request.Clients, "input": {strconv.FormatBool(request.Input)},
		"rule": {request.Rule}, "upstream": {request.Upstream},
	}
	response, err := control.send(ctx, http.MethodPost, "/trace?"+query.Encode(), 0)
	if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusBadRequest {
		return nil, errors.New("this proxy gives no traces: it is an older release, or this is not its control socket")
	}
	reason, _ := io.ReadAll(response.Body) // what has come is the best that can be said
	return nil, errors.New(strings.TrimSpace(string(reason)))
}

func serveTrace(server *proxy.Server, w http.ResponseWriter, r *http.Request) {
	query, stream := r.URL.Query(), flushingWriter{w, http.NewResponseController(w)}
	options := proxy.TraceOptions{
		Route: query.Get("route"), Rule: query.Get("rule"), Upstream: query.Get("upstream"),
		Input: query.Get("input") == "true", Started: stream.start,
	}
	for _, text := range query["client"] {
		network, err := policy.ParseNetwork(text)
		if err != nil {
			http.Error(w, "--client: "+err.Error(), http.StatusBadRequest)
			return
		}
		options.Clients = append(options.Clients, network)
	}
	if err := server.Trace(r.Context(), stream, options); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
}

// A flushingWriter sends each write to the client at once.
type flushingWriter struct {
	http.ResponseWriter
	control *http.ResponseController
}

// start sends the header, and lifts the timeouts, since a trace has no end. The next write reports any failure.
func (w flushingWriter) start() {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_ = w.control.SetReadDeadline(time.Time{})
	_ = w.control.SetWriteDeadline(time.Time{})
	_ = w.control.Flush()
}

func (w flushingWriter) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := w.ResponseWriter.Write(p)
	if err != nil {
		return n, err
	}
	return n, w.control.Flush()
}
