package policy

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/charset"
)

// MaxKeepalive is the longest keepalive period that Linux takes. A longer one is cut to it.
const MaxKeepalive = 32767 * time.Second

// Checked validates a route, and returns a copy with its defaults filled in. The error lists every mistake. A field
// whose zero value means off stays off.
func (r *Route) Checked() (*Route, error) {
	if r == nil {
		return nil, errors.New("a route is nil")
	}
	route := *r
	var mistakes []error
	note := func(key string, err error) {
		if err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s: %w", key, err))
		}
	}
	note("listen", route.Listen.complete(ParseAddress))
	note("upstream", route.Upstream.complete(ParseUpstream))
	route.Rules = slices.Clone(route.Rules)
	for i := range route.Rules {
		note("rules", route.Rules[i].complete())
	}
	note("policy", route.Policy.checkCharsets())
	route.fillDefaults()
	for _, c := range slices.Concat(route.outOfRange(), route.conflicts()) {
		if c.fatal {
			note(c.key, errors.New(c.message))
		}
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, fmt.Errorf("route %q: %w", route.Name, err)
	}
	return &route, nil
}

// complete parses the target of an address that has no network or no port. It leaves other networks alone, since the
// calling program may open those itself.
func (a *Address) complete(parse func(string) (Address, error)) error {
	if a.Target == "" && a.Network != OriginalDestination {
		return errors.New("the address is missing")
	}
	if _, port := a.split(); a.Network != "" && port != "" {
		return nil
	}
	parsed, err := parse(a.Target)
	if err == nil {
		*a = parsed
	}
	return err
}

func (r *Rule) complete() (err error) {
	if r.Policy == nil {
		return errors.New("a rule needs a policy")
	}
	r.Terminals, err = slices.Clone(r.Terminals), r.Policy.checkCharsets()
	for i := 0; i < len(r.Terminals) && err == nil; i++ {
		r.Terminals[i], err = parsePattern(r.Terminals[i])
	}
	return err
}

func (p *Policy) checkCharsets() error {
	if p == nil {
		return nil
	}
	for _, name := range []Charset{p.Outputs[0].Decode, p.Outputs[0].Encode, p.Outputs[1].Decode, p.Outputs[1].Encode} {
		if err := charset.Check(string(name)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Route) fillDefaults() {
	for _, key := range routeKeys {
		if key.fill != nil {
			key.fill(r)
		}
	}
}
