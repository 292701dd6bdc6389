package policy

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// MaxKeepalive is the longest keepalive period that Linux takes. A longer one is cut to it.
const MaxKeepalive = 32767 * time.Second

// Checked returns a copy of a route with its defaults filled in, or all that is wrong
// with it. A field whose zero means off stays off.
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
	route.fillDefaults()
	for _, c := range slices.Concat(route.outOfRange(), route.conflicts()) {
		if c.holds && c.fatal {
			note(c.key, errors.New(c.message))
		}
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, fmt.Errorf("route %q: %w", route.Name, err)
	}
	return &route, nil
}

// complete reads the target of an address that names no network, or no port. Other networks
// are left alone, since a program may open them itself.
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
	r.Terminals = slices.Clone(r.Terminals)
	for i := 0; i < len(r.Terminals) && err == nil; i++ {
		r.Terminals[i], err = parsePattern(r.Terminals[i])
	}
	return err
}

func (r *Route) fillDefaults() {
	r.Name = cmp.Or(r.Name, r.Listen.String())
	r.MaxSessions = cmp.Or(r.MaxSessions, 1024)
	r.DialTimeout = cmp.Or(r.DialTimeout, 10*time.Second)
	r.HandshakeTimeout = cmp.Or(r.HandshakeTimeout, 5*time.Second)
	if r.Policy == nil {
		r.Policy, _ = Load(DefaultPreset) // a test loads every preset
	}
}

// A finding is about one key of a route. Unless it is fatal, it is a warning.
type finding struct {
	holds, fatal bool
	key, message string
}

const fatal, doubtful = true, false

// outOfRange finds what reading a file would have refused.
func (r *Route) outOfRange() []finding {
	return []finding{
		{r.Listen.Network == OriginalDestination, fatal, "listen", onlyForUpstream},
		{r.Upstream.Network == Systemd, fatal, "upstream", onlyForListen},
		{min(r.MaxSessions, r.MaxSessionsPerClient) < 0, fatal, "max_sessions", "a limit cannot be negative"},
		{min(r.DialTimeout, r.HandshakeTimeout, r.IdleTimeout, r.HalfCloseTimeout, r.Keepalive) < 0, fatal, "timeouts", "a time cannot be negative"},
		{r.SendProxy < 0 || r.SendProxy > 2, fatal, "proxy_protocol", "the version to send must be 1 or 2"},
	}
}

const (
	onlyForUpstream = "original-destination is only for upstream"
	onlyForListen   = "systemd:NAME is only for listen"
)

// conflicts finds keys that are each valid but do not fit together.
func (r *Route) conflicts() []finding {
	intercepts := r.Upstream.Network == OriginalDestination
	unixListener := r.Listen.Network == Unix
	const noAddress = "the clients of a unix socket have no IP address"
	return slices.DeleteFunc([]finding{
		{r.Upstream.reaches(r.Listen), fatal, "upstream", "the route would connect to itself"},
		{intercepts && len(r.AllowUpstreams) == 0, fatal, "upstream",
			"original-destination needs allow_upstreams, the list of hosts that may be dialled"},
		{intercepts && unixListener, fatal, "upstream", "original-destination needs a TCP listener"},
		{unixListener && len(r.Allow) > 0, fatal, "allow", noAddress},
		{unixListener && len(r.AcceptProxyFrom) > 0, fatal, "proxy_protocol", noAddress},
		{r.UpstreamTLS != nil && r.UpstreamTLS.ServerName == "" && !r.UpstreamTLS.InsecureSkipVerify && r.Upstream.Network == Unix,
			fatal, "upstream_tls", "server_name is needed, since a unix socket has no name to check"},
		{!intercepts && len(r.AllowUpstreams) > 0, doubtful, "allow_upstreams", "has no effect unless upstream is original-destination"},
		{len(r.Allow) == 0, doubtful, "allow", "is empty, so every client is let in"},
		{slices.ContainsFunc(r.Allow, func(p netip.Prefix) bool { return r.Deny.covers(p) }), doubtful, "allow",
			"an entry has no effect, since deny covers it"},
		{r.MaxSessionsPerClient > r.MaxSessions, doubtful, "max_sessions_per_client", "has no effect above max_sessions"},
		{r.ForwardUrgent && (r.TLS != nil || r.UpstreamTLS != nil), doubtful, "urgent", "TLS cannot carry the urgent mark"},
		{r.Keepalive > MaxKeepalive, doubtful, "keepalive", "is cut to " + MaxKeepalive.String() + ", the most that Linux takes"},
	}, func(f finding) bool { return !f.holds })
}
