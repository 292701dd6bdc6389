package core

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

const (
	// Under auto, output waits this long for the client to give or refuse its size, so that a banner is folded too.
	maxSizeWait = time.Second
	// This stands for the end of that wait, until the first step gives the time.
	fromFirstStep time.Duration = -1
)

// A windowOption is NAWS. If the policy needs the window or limits it, the proxy negotiates with each
// end by itself. Otherwise it only overhears the client's size.
type windowOption struct {
	negotiated nvt.Window // what the client has sent
	known      nvt.Window // by [Session.SetWindow]
	told       nvt.Window // what the host was sent last

	owned, limits bool
	hostWaits     bool            // for the answer to its DO
	client, host  negotiate.State // of the client's WILL, and of the proxy's own
}

func newWindowOption(p *policy.Policy) windowOption {
	return windowOption{owned: (p.LimitWindow || p.UsesWindow()) && !p.Refuses(codec.NAWS), limits: p.LimitWindow}
}

func windowVerb(reply negotiate.Reply, yes codec.Command) []byte {
	switch reply {
	case negotiate.Affirm:
		return codec.AppendNegotiation(nil, yes, codec.NAWS)
	case negotiate.Deny:
		return codec.AppendNegotiation(nil, yes+1, codec.NAWS)
	default:
		return nil
	}
}

func (w *windowOption) askClient() (toClient []byte) {
	return windowVerb(w.client.Request(true), codec.DO)
}

// answer returns what each end is told at once about a verb. The answer to the host's DO is left to tellHost.
func (w *windowOption) answer(from policy.End, verb codec.Command) (to [2][]byte) {
	aboutClient := negotiate.VerbDirection(from, verb) == policy.ToClient
	switch {
	case !aboutClient && verb.Affirms(): // no host has a window
		to[from] = codec.AppendNegotiation(nil, verb.Answer(false), codec.NAWS)
	case !aboutClient:
	case from == policy.Client:
		to[from] = windowVerb(w.client.Receive(verb.Affirms(), true), codec.DO)
	case verb == codec.DO && w.host == negotiate.No:
		w.hostWaits = true
		to[policy.Client] = w.askClient()
	default:
		w.hostWaits = false
		to[from] = windowVerb(w.host.Receive(verb.Affirms(), true), codec.WILL)
	}
	return to
}

// tellHost returns what the host has yet to hear, given the line width and page size in force.
// A host that has not asked hears nothing.
func (w *windowOption) tellHost(limit nvt.Window) (wire []byte) {
	hasWindow := w.limits || w.client == negotiate.Yes
	if w.hostWaits && (hasWindow || w.client == negotiate.No) {
		w.hostWaits = false
		wire = windowVerb(w.host.Receive(true, hasWindow), codec.WILL)
	} else if !hasWindow {
		wire = windowVerb(w.host.Request(false), codec.WILL)
	}
	window := w.negotiated
	if w.limits {
		window = w.clients().LimitedTo(limit)
	}
	if w.host != negotiate.Yes {
		window = nvt.Window{}
	} else if window != w.told {
		wire = window.Append(wire)
	}
	w.told = window
	return wire
}

// clients returns the client's window, however that is known.
func (w *windowOption) clients() nvt.Window {
	return nvt.Window{
		Columns: cmp.Or(w.negotiated.Columns, w.known.Columns), Lines: cmp.Or(w.negotiated.Lines, w.known.Lines),
	}
}

// drawnFor returns the window that the host's output is meant for.
func (w *windowOption) drawnFor() nvt.Window {
	if w.limits && w.host == negotiate.Yes {
		return w.told
	}
	return w.clients()
}
