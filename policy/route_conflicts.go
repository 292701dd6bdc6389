package policy

import (
	"net/netip"
	"slices"
	"strings"
)

// A finding is about one key of a route. Unless it is fatal, it is a warning.
type finding struct {
	holds, fatal bool
	key, message string
}

const fatal = true

func mistakeIf(holds bool, message string) finding {
	return finding{holds: holds, fatal: true, message: message}
}

func doubtIf(holds bool, message string) finding { return finding{holds: holds, message: message} }

// findings runs one kind of check from the table of route keys, and returns the findings that apply.
func (r *Route) findings(column func(*routeKey) func(*Route) []finding) (found []finding) {
	for i := range routeKeys {
		find := column(&routeKeys[i])
		if find == nil {
			continue
		}
		for _, f := range find(r) {
			if f.holds {
				f.key = routeKeys[i].name
				found = append(found, f)
			}
		}
	}
	return found
}

// outOfRange finds what reading a file would have refused.
func (r *Route) outOfRange() []finding {
	return r.findings(func(key *routeKey) func(*Route) []finding { return key.limits })
}

// conflicts finds keys that are each valid but do not fit together.
func (r *Route) conflicts() []finding {
	return r.findings(func(key *routeKey) func(*Route) []finding { return key.conflicts })
}

const (
	onlyForUpstream  = "original-destination is only for upstream"
	routeForUpstream = "route:NAME is only for upstream"
	onlyForListen    = "systemd:NAME is only for listen"
	alwaysRaw        = "a serial line is always raw"
	noSuchProtocol   = "there is no such protocol for that end"
	negativeLimit    = "a limit cannot be negative"
	ownersKey        = "belongs to the route that owns the console"
	needsConsole     = "needs a shared console: add shared: true, or make upstream route:NAME"
)

func (r *Route) hasSerialClient() bool { return r.Listen.Network == SerialLine }
func (r *Route) hasSerialHost() bool   { return r.Upstream.Network == SerialLine }
func (r *Route) hasSerialLine() bool   { return r.hasSerialClient() || r.hasSerialHost() }
func (r *Route) intercepts() bool      { return r.Upstream.Network == OriginalDestination }
func (r *Route) joinsAnother() bool    { return r.Upstream.Network == SharedRoute }
func (r *Route) onConsole() bool       { return r.Shared != nil || r.joinsAnother() }
func (r *Route) dialsASocket() bool    { return !r.hasSerialHost() && !r.joinsAnother() }
func (r *Route) listensWithSSH() bool  { return r.ListenProtocol == SSHProtocol }
func (r *Route) mayUseTLS() bool       { return !r.hasSerialClient() && !r.listensWithSSH() }

func (r *Route) hasClientAddresses() bool { return !r.hasSerialClient() && r.Listen.Network != Unix }

func (r *Route) whyNoAddresses() string {
	if r.hasSerialClient() {
		return "the client on a serial line has no IP address"
	}
	return "the clients of a unix socket have no IP address"
}

func upstreamConflicts(r *Route) []finding {
	return []finding{
		mistakeIf(r.Upstream.reaches(r.Listen), "the route would connect to itself"),
		mistakeIf(r.intercepts() && len(r.AllowUpstreams) == 0,
			"original-destination needs allow_upstreams, the list of hosts that may be dialled"),
		mistakeIf(r.intercepts() && !r.hasClientAddresses(), "original-destination needs a TCP listener"),
	}
}

func sharedConflicts(r *Route) []finding {
	if r.Shared == nil {
		return nil
	}
	return []finding{
		mistakeIf(r.intercepts(), "original-destination has no one host to share"),
		mistakeIf(r.joinsAnother() && r.Shared.Log != "", "log "+ownersKey),
		mistakeIf(r.joinsAnother() && r.Shared.Exclusive, "keyboard "+ownersKey),
	}
}

func escapeConflicts(r *Route) []finding {
	const startsTransfers = "\x01\x02\x06\x15\x18"
	return []finding{
		mistakeIf(r.Escape != 0 && !r.onConsole(), needsConsole),
		doubtIf(strings.IndexByte(startsTransfers, r.Escape) >= 0,
			"file transfers start or answer with this character, and may fail"),
	}
}

func allowConflicts(r *Route) []finding {
	return []finding{
		mistakeIf(!r.hasClientAddresses() && len(r.Allow) > 0, r.whyNoAddresses()),
		doubtIf(len(r.Allow) == 0, "is empty, so every client is let in"),
		doubtIf(slices.ContainsFunc(r.Allow, func(p netip.Prefix) bool {
			return r.Deny.covers(p)
		}), "an entry has no effect, since deny covers it"),
	}
}

func upstreamTLSConflicts(r *Route) []finding {
	if r.UpstreamTLS == nil {
		return nil
	}
	hasNoName := r.UpstreamTLS.ServerName == "" && !r.UpstreamTLS.InsecureSkipVerify && r.Upstream.Network == Unix
	return []finding{
		mistakeIf(hasNoName, "server_name is needed, since a unix socket has no name to check"),
		mistakeIf(r.hasSerialHost(), "a serial line has no TLS"),
		mistakeIf(r.joinsAnother(), ownersKey),
	}
}

func proxyProtocolConflicts(r *Route) []finding {
	return []finding{
		mistakeIf(!r.hasClientAddresses() && len(r.AcceptProxyFrom) > 0, r.whyNoAddresses()),
		mistakeIf(r.hasSerialHost() && r.SendProxy != 0, "the header would be typed at the serial device"),
		mistakeIf(r.onConsole() && r.SendProxy != 0, "send has no one client to name on a shared console"),
	}
}

func urgentConflicts(r *Route) []finding {
	if !r.ForwardUrgent {
		return nil
	}
	return []finding{
		doubtIf(r.ListenProtocol != TelnetProtocol || r.UpstreamProtocol != TelnetProtocol,
			"only Telnet has the urgent mark"),
		doubtIf(r.TLS != nil || r.UpstreamTLS != nil, "TLS cannot carry the urgent mark"),
		doubtIf(r.onConsole(), "a shared console does not pass on the urgent mark"),
	}
}

func ruleConflicts(r *Route) (found []finding) {
	for _, rule := range r.Rules {
		found = append(found, mistakeIf(len(rule.Upstreams) > 0 && !r.intercepts(),
			"a rule's upstream needs a route whose upstream is original-destination"))
		for _, wanted := range rule.Upstreams {
			isAllowed := slices.ContainsFunc(r.AllowUpstreams, wanted.overlaps)
			found = append(found, doubtIf(r.intercepts() && !isAllowed,
				"the upstream "+wanted.String()+" never matches, since it is not in allow_upstreams"))
		}
	}
	return found
}
