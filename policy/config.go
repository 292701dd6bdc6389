package policy

import (
	"crypto/tls"
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"
)

// DefaultPreset is the policy of a route that names none.
const DefaultPreset = "default"

// A Config is everything that one naoproxy process serves.
type Config struct {
	LogLevel     string  // debug, info, warn or error
	LogFormat    string  // text or json
	Admin        Address // zero: no admin endpoint
	Control      string  // the path of the control socket; empty: none
	AutoReload   bool
	DrainTimeout time.Duration
	Expiries     map[string]time.Time // of each file of certificates, by its path
	Routes       []*Route
	Warnings     []Problem // legal settings that cancel out, those of its policies included
}

// A Route joins the clients of one listening address to a host. One that is built by
// hand needs only Listen and Upstream; see [Route.Checked].
type Route struct {
	Name        string  // empty: the listening address
	Description string  // for the menu of a listener that routes share; empty: none
	Listen      Address // required
	Upstream    Address // required
	Policy      *Policy // nil: [DefaultPreset]
	Rules       []Rule  // empty: Policy is for every client

	Allow          Networks      // empty: everyone
	Deny           Networks      // empty: nobody
	AllowUpstreams []Destination // where [OriginalDestination] may lead; empty: nowhere
	Intercept      *Intercept    // nil: the operator's own redirect rule brings the clients

	MaxSessions          int           // zero: 1024
	MaxSessionsPerClient int           // zero: no limit of its own
	DialTimeout          time.Duration // zero: 10 s
	HandshakeTimeout     time.Duration // zero: 5 s, or a minute for SSH
	IdleTimeout          time.Duration // zero: off
	HalfCloseTimeout     time.Duration // zero: off, though a file's default is 30 s
	Keepalive            time.Duration // zero: off, though a file's default is 30 s

	TLS             *tls.Config // nil: clients speak plain Telnet
	UpstreamTLS     *tls.Config // nil: the host speaks plain Telnet
	SendProxy       int         // the PROXY protocol version sent to the host; zero sends none
	AcceptProxyFrom Networks    // peers that must send a PROXY header; empty: none may
	ForwardUrgent   bool        // urgent: forward; false: inline

	ListenProtocol, UpstreamProtocol Protocol // zero: Telnet, or raw on a serial line
	SSH                              *SSH     // nil unless ListenProtocol is [SSHProtocol]
	Serial                           Serial   // for whichever end is a serial line; zero: 9600 baud, 8N1
	Terminal                         Terminal // for a client that does not say its own; zero: unknown

	Record      string // the folder for a recording of each session; empty records nothing
	RecordLimit int64  // bytes in one recording; zero: 64 MiB

	Shared *Shared // nil: each client has a connection of its own, unless Upstream is a [SharedRoute]
	Watch  bool    // on a shared console, what clients send never reaches the host; false: they may type
	Escape byte    // on a shared console, the control character that starts a command to the proxy; zero: none
}

// A Rule picks a policy for the clients that meet all of its conditions.
type Rule struct {
	Clients   Networks // empty: any client
	Terminals []string // lower-case patterns for [path.Match], in which / is not special; empty: any terminal
	Policy    *Policy
	Upstreams []Destination // for [OriginalDestination] only; empty: any host
	Name      string        // for logs and metrics; empty: its number, from 1
}

func (r *Route) hasName() bool { return r.Name != r.Listen.String() }

// Listener returns a key that is equal for named routes that share a listener. With port 0, each name gets its own
// listener.
func (r *Route) Listener() string {
	if _, port := r.Listen.split(); port == "0" {
		return r.Listen.String() + " " + r.Name
	}
	if r.Intercept != nil {
		return r.Listen.String() + " intercepted" // its sockets are of another kind
	}
	return r.Listen.String()
}

// Admits reports whether allow and deny let a client in.
func (r *Route) Admits(client netip.Addr) bool {
	return !r.Deny.Contains(client) && (len(r.Allow) == 0 || r.Allow.Contains(client))
}

// PolicyFor returns the policy of the first rule that matches, or else the route's.
// It calls terminal only if the choice depends on the client's terminal type,
// which is "" if the client names none. No rule with Upstreams matches.
func (r *Route) PolicyFor(client netip.Addr, terminal func() string) *Policy {
	return r.PolicyBetween(client, netip.AddrPort{}, terminal)
}

// PolicyBetween is [Route.PolicyFor] for a client whose original destination is known.
func (r *Route) PolicyBetween(client netip.Addr, destination netip.AddrPort, terminal func() string) *Policy {
	return r.RuleFor(client, destination, terminal).Policy
}

// RuleFor returns the rule that [Route.PolicyBetween] uses. If none matches, the result has the route's policy and no
// name.
func (r *Route) RuleFor(client netip.Addr, destination netip.AddrPort, terminal func() string) Rule {
	for _, rule := range r.Rules {
		if len(rule.Upstreams) > 0 && !slices.ContainsFunc(rule.Upstreams, func(d Destination) bool {
			return d.Contains(destination)
		}) {
			continue
		}
		if len(rule.Clients) > 0 && !rule.Clients.Contains(client) {
			continue
		}
		if len(rule.Terminals) == 0 || rule.matchesTerminal(strings.ToLower(terminal())) {
			return rule
		}
	}
	return Rule{Policy: r.Policy}
}

func (r Rule) matchesTerminal(name string) bool {
	return name != "" && slices.ContainsFunc(r.Terminals, func(pattern string) bool {
		matched, _ := path.Match(hideSlashes(pattern), hideSlashes(name)) // patterns are checked when they are read
		return matched
	})
}

// hideSlashes keeps path.Match from taking a name such as DEC-VT100/AVO for a path.
func hideSlashes(text string) string { return strings.ReplaceAll(text, "/", "\x00") }
