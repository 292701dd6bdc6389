package admit

import (
	"context"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// A serialEnd is a terminal or a printer on a serial line.
type serialEnd struct {
	anonymous
	line *serial.Client
}

func (serialEnd) handshake(*admission) *refusal { return nil }

func (e serialEnd) menuLine() menu.Line {
	return menu.Line{Conn: transport.New(e.line), Echo: true, Print: e.line.Print}
}

func (e serialEnd) connection(a *admission) transport.Conn {
	a.start.Plain.Keyboard, a.rates[policy.Client] = true, e.line.Rate()
	return a.adapt(transport.New(e.line), transport.RawClientOptions{Terminal: a.Route.Terminal})
}

func (serialEnd) terminal(a *admission) string { return a.Route.Terminal.Type }

func (e serialEnd) turnAway(line string) { e.line.Report(line) }

func (e serialEnd) release(context.Context, *Client, *Ending) bool {
	e.line.DropEcho()
	e.line.Done()
	return true
}
