package proxy

import (
	"context"

	"github.com/naoproxy/naoproxy/proxy/internal/dial"
)

// DialInfo says whom a connection to a host is for. A shared console dials for no one client, so it has only a Route.
type DialInfo struct {
	Session uint64 // as in [SessionInfo.ID]
	Route   string
	Client  string // as in [SessionInfo.Client]
}

// DialingFor returns what the context that [Options.Dial] was given says. It reports false for any other context.
func DialingFor(ctx context.Context) (DialInfo, bool) {
	request, ok := dial.RequestOf(ctx)
	if !ok {
		return DialInfo{}, false
	}
	return DialInfo{Session: request.Session, Route: request.Route.Name, Client: request.ClientName}, true
}
