package policy

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/internal/charset"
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
	note("policy", route.Policy.checkCharsets())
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
		if name != "" && charset.Get(string(name)) == nil {
			return fmt.Errorf("%q is not the usual name of a character set other than UTF-8", name)
		}
	}
	return nil
}

func (r *Route) fillDefaults() {
	r.Name = cmp.Or(r.Name, r.Listen.String())
	r.MaxSessions = cmp.Or(r.MaxSessions, 1024)
	r.DialTimeout = cmp.Or(r.DialTimeout, 10*time.Second)
	if r.ListenProtocol == SSHProtocol {
		r.HandshakeTimeout = cmp.Or(r.HandshakeTimeout, time.Minute) // a person may have to confirm a key, or unlock one
	}
	r.HandshakeTimeout = cmp.Or(r.HandshakeTimeout, 5*time.Second)
	if r.Listen.Network == SerialLine && r.ListenProtocol == TelnetProtocol {
		r.ListenProtocol = RawProtocol
	}
	if r.Upstream.Network == SerialLine {
		r.UpstreamProtocol = cmp.Or(r.UpstreamProtocol, RawProtocol)
	}
	if r.Record != "" {
		r.RecordLimit = cmp.Or(r.RecordLimit, 64<<20)
	}
	if s := &r.Serial; r.hasSerialLine() {
		s.Baud, s.DataBits, s.StopBits = cmp.Or(s.Baud, 9600), cmp.Or(s.DataBits, 8), cmp.Or(s.StopBits, 1)
	}
	if r.Policy == nil {
		r.Policy, _ = Load(DefaultPreset) // a test loads every preset
	}
}

func (r *Route) hasSerialLine() bool {
	return r.Listen.Network == SerialLine || r.Upstream.Network == SerialLine
}

// A finding is about one key of a route. Unless it is fatal, it is a warning.
type finding struct {
	holds, fatal bool
	key, message string
}

const fatal, doubtful = true, false

// outOfRange finds what reading a file would have refused.
func (r *Route) outOfRange() []finding {
	s := r.Serial
	return []finding{
		{r.Listen.Network == OriginalDestination, fatal, "listen", onlyForUpstream},
		{r.Listen.Network == SharedRoute, fatal, "listen", routeForUpstream},
		{r.Shared != nil && (r.Shared.History < 0 || r.Shared.History > MaxHistory), fatal, "shared", "the history must be from 0 to 16 MiB"},
		{r.Upstream.Network == Systemd, fatal, "upstream", onlyForListen},
		{min(r.MaxSessions, r.MaxSessionsPerClient) < 0, fatal, "max_sessions", "a limit cannot be negative"},
		{min(r.DialTimeout, r.HandshakeTimeout, r.IdleTimeout, r.HalfCloseTimeout, r.Keepalive) < 0, fatal, "timeouts", "a time cannot be negative"},
		{r.SendProxy < 0 || r.SendProxy > 2, fatal, "proxy_protocol", "the version to send must be 1 or 2"},
		{r.ListenProtocol > SSHProtocol || r.UpstreamProtocol > RawProtocol, fatal, "protocol", "there is no such protocol for that end"},
		{r.Listen.Network == SerialLine && r.ListenProtocol != RawProtocol, fatal, "listen_protocol", alwaysRaw},
		{r.SSH != nil && (len(r.SSH.HostKeys) == 0 || slices.Contains(r.SSH.HostKeys, nil)), fatal, "ssh", "a host key is missing"},
		{r.hasSerialLine() && (s.Baud < minBaud || s.Baud > maxBaud || s.DataBits < 5 || s.DataBits > 8 || s.StopBits < 1 || s.StopBits > 2 ||
			s.Parity > SpaceParity || s.Flow > RTSCTS), fatal, "serial", "no line has such settings"},
		{r.RecordLimit != 0 && r.RecordLimit < minRecordLimit, fatal, "record_limit", "the least is 1 KiB"},
		{r.Terminal.Type != "" && !IsTerminalType(r.Terminal.Type), fatal, "terminal", notATerminalType},
	}
}

const (
	onlyForUpstream  = "original-destination is only for upstream"
	routeForUpstream = "route:NAME is only for upstream"
	onlyForListen    = "systemd:NAME is only for listen"
	alwaysRaw        = "a serial line is always raw"
)

// conflicts finds keys that are each valid but do not fit together.
func (r *Route) conflicts() []finding {
	intercepts := r.Upstream.Network == OriginalDestination
	serialClient, serialHost := r.Listen.Network == SerialLine, r.Upstream.Network == SerialLine
	unixListener, noAddress := r.Listen.Network == Unix, "the clients of a unix socket have no IP address"
	if serialClient {
		noAddress = "the client on a serial line has no IP address"
	}
	addressless, withSSH := unixListener || serialClient, r.ListenProtocol == SSHProtocol
	return slices.DeleteFunc(append(r.sharingConflicts(), []finding{
		{r.Upstream.reaches(r.Listen), fatal, "upstream", "the route would connect to itself"},
		{intercepts && len(r.AllowUpstreams) == 0, fatal, "upstream",
			"original-destination needs allow_upstreams, the list of hosts that may be dialled"},
		{intercepts && addressless, fatal, "upstream", "original-destination needs a TCP listener"},
		{addressless && len(r.Allow) > 0, fatal, "allow", noAddress},
		{addressless && len(r.AcceptProxyFrom) > 0, fatal, "proxy_protocol", noAddress},
		{r.UpstreamTLS != nil && r.UpstreamTLS.ServerName == "" && !r.UpstreamTLS.InsecureSkipVerify && r.Upstream.Network == Unix,
			fatal, "upstream_tls", "server_name is needed, since a unix socket has no name to check"},
		{withSSH && r.SSH == nil, fatal, "listen_protocol", "ssh needs its keys: ssh.host_key and ssh.authorized_keys (--ssh-host-key, --ssh-authorized-keys)"},
		{!withSSH && r.SSH != nil, fatal, "ssh", "these keys protect nothing without listen_protocol: ssh (--listen-protocol ssh)"},
		{r.TLS != nil && (withSSH || serialClient), fatal, "tls", "cannot be combined with SSH or a serial line"},
		{serialHost && r.UpstreamTLS != nil, fatal, "upstream_tls", "a serial line has no TLS"},
		{serialHost && r.SendProxy != 0, fatal, "proxy_protocol", "the header would be typed at the serial device"},
		{!r.hasSerialLine() && r.Serial != Serial{}, doubtful, "serial", "has no effect unless listen or upstream is serial:PATH"},
		{r.Record == "" && r.RecordLimit != 0, doubtful, "record_limit", "has no effect without record"},
		{r.ListenProtocol == TelnetProtocol && r.Terminal.Type != "" && !r.OwnsConsole(), doubtful, "terminal", "the type has no effect, since a Telnet client names its own"},
		{r.ForwardUrgent && (r.ListenProtocol != TelnetProtocol || r.UpstreamProtocol != TelnetProtocol), doubtful, "urgent", "only Telnet has the urgent mark"},
		{!intercepts && len(r.AllowUpstreams) > 0, doubtful, "allow_upstreams", "has no effect unless upstream is original-destination"},
		{len(r.Allow) == 0, doubtful, "allow", "is empty, so every client is let in"},
		{slices.ContainsFunc(r.Allow, func(p netip.Prefix) bool { return r.Deny.covers(p) }), doubtful, "allow",
			"an entry has no effect, since deny covers it"},
		{r.MaxSessionsPerClient > r.MaxSessions, doubtful, "max_sessions_per_client", "has no effect above max_sessions"},
		{r.ForwardUrgent && (r.TLS != nil || r.UpstreamTLS != nil), doubtful, "urgent", "TLS cannot carry the urgent mark"},
		{r.Keepalive > MaxKeepalive, doubtful, "keepalive", "is cut to " + MaxKeepalive.String() + ", the most that Linux takes"},
	}...), func(f finding) bool { return !f.holds })
}
