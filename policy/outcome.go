package policy

import "github.com/naoproxy/naoproxy/codec"

// A Handler is the party that does an option's work.
type Handler uint8

// The handlers. An option in mode pass has the handler Nobody, since the proxy does not know who handles it.
const (
	Nobody Handler = iota
	Proxy
	Sender
	Receiver
)

// Name returns "none", "proxy", "client" or "host" for the handler of direction d.
func (h Handler) Name(d Direction) string {
	return [...]string{"none", "proxy", d.Sender().String(), d.Receiver().String()}[h]
}

// An Outcome is who handles an option, and the value in force.
type Outcome struct {
	Handler Handler
	Value   codec.Value
}

// Outcomes holds one direction's outcomes, by [codec.Option.NAOIndex].
type Outcomes [codec.NAOCount]Outcome

// Outcomes returns the outcomes that apply until an end negotiates.
func (o *Output) Outcomes() Outcomes {
	var outcomes Outcomes
	for i, setting := range o.Options {
		if setting.Mode != Pass {
			outcomes[i] = Outcome{Handler: Proxy, Value: setting.Value}
		}
	}
	return outcomes
}
