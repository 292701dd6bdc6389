package policy

import (
	"cmp"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// A routeKey is all that is known about one key of a route.
type routeKey struct {
	name   string
	fields []string // of [Route] that it sets
	read   func(l *loader, r *Route, n node)
	// preset sets a default that applies only to routes read from a file, not to routes built in code.
	preset func(r *Route)
	// fill gives the default for a zero value.
	fill func(r *Route)
	// limits finds out-of-range values in a route built in code, which the file reader would have rejected.
	limits func(r *Route) []finding
	// conflicts finds what does not fit the route's other keys.
	conflicts func(r *Route) []finding
	// applies reports whether a value from defaults makes sense for a route. It may look at keys that come earlier in
	// the table. Nil means always.
	applies func(r *Route) bool
	// unguarded is set for access controls. It completes the warning that says who can get in when the default applies
	// to no route.
	unguarded string
	// clearedByEmpty says that an empty value cancels the default, which released files rely on. For other keys, an
	// empty value keeps the default.
	clearedByEmpty bool
	onReload       reloadEffect
	// same compares two routes in this key. Only a key that affects more than the next session needs it.
	same func(a, b *Route) bool
}

// A reloadEffect is what a change of a key reaches.
type reloadEffect uint8

const (
	nextSession reloadEffect = 1 << iota
	// attachedLine is the session that a serial listener has on a shared console, which never ends by itself.
	attachedLine
	// hostConnection is that of a shared console.
	hostConnection
)

const (
	maxSessionLimit = 10_000_000
	minRecordLimit  = 1 << 10
)

// routeKeys has the keys in the order in which they are read and filled in.
var routeKeys []routeKey

// The policy readers refer to this table for their hints. Initializing it in its declaration would be an initialization
// cycle.
func init() { routeKeys = slices.Concat(endKeys(), accessKeys(), limitKeys(), sessionKeys()) }

func routeKeyNames() (names []string) {
	for _, key := range routeKeys {
		names = append(names, key.name)
	}
	slices.Sort(names)
	return names
}

// optional skips an empty value, and unlessOff one that turns a section off.
func optional(read func(*loader, *Route, node)) func(*loader, *Route, node) {
	return func(l *loader, r *Route, n node) { yamlfile.Optional(func(n node) { read(l, r, n) })(n) }
}

func unlessOff(read func(*loader, *Route, node)) func(*loader, *Route, node) {
	return func(l *loader, r *Route, n node) { yamlfile.UnlessOff(func(n node) { read(l, r, n) })(n) }
}

func endKeys() []routeKey {
	return []routeKey{{
		name: "listen", fields: []string{"Listen"}, onReload: nextSession,
		read: func(_ *loader, r *Route, n node) { r.Listen = listenAddress(n) },
		limits: func(r *Route) []finding {
			return []finding{
				mistakeIf(r.Listen.Network == OriginalDestination, onlyForUpstream),
				mistakeIf(r.Listen.Network == SharedRoute, routeForUpstream),
			}
		},
	}, {
		name: "upstream", fields: []string{"Upstream"}, onReload: hostConnection,
		read: func(_ *loader, r *Route, n node) { r.Upstream = upstreamAddress(n) },
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.Upstream.Network == Systemd, onlyForListen)}
		},
		conflicts: upstreamConflicts,
		same:      func(a, b *Route) bool { return a.Upstream == b.Upstream },
	}, {
		name: "name", fields: []string{"Name"}, onReload: nextSession,
		read: func(_ *loader, r *Route, n node) { r.Name, _ = n.Text() },
		fill: func(r *Route) { r.Name = cmp.Or(r.Name, r.Listen.String()) },
	}, {
		name: "description", fields: []string{"Description"}, onReload: nextSession,
		read: func(_ *loader, r *Route, n node) { r.Description, _ = n.Text() },
	}, {
		name: "listen_protocol", fields: []string{"ListenProtocol"}, onReload: nextSession,
		read: func(_ *loader, r *Route, n node) { r.ListenProtocol = readProtocol(n, r.Listen, protocolWords) },
		fill: func(r *Route) {
			if r.hasSerialClient() {
				r.ListenProtocol = cmp.Or(r.ListenProtocol, RawProtocol)
			}
		},
		limits: func(r *Route) []finding {
			return []finding{
				mistakeIf(r.ListenProtocol > SSHProtocol, noSuchProtocol),
				mistakeIf(r.hasSerialClient() && r.ListenProtocol != RawProtocol, alwaysRaw),
			}
		},
		conflicts: func(r *Route) []finding {
			return []finding{
				mistakeIf(r.listensWithSSH() && r.SSH == nil,
					"ssh needs its keys: ssh.host_key and ssh.authorized_keys (--ssh-host-key, --ssh-authorized-keys)"),
			}
		},
		applies: func(r *Route) bool { return !r.hasSerialClient() },
	}, {
		name: "upstream_protocol", fields: []string{"UpstreamProtocol"}, onReload: hostConnection, clearedByEmpty: true,
		read: func(_ *loader, r *Route, n node) {
			r.UpstreamProtocol = readProtocol(n, r.Upstream, protocolWords[:SSHProtocol])
		},
		fill: func(r *Route) {
			if r.hasSerialHost() {
				r.UpstreamProtocol = cmp.Or(r.UpstreamProtocol, RawProtocol)
			}
		},
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.UpstreamProtocol > RawProtocol, noSuchProtocol)}
		},
		conflicts: func(r *Route) []finding {
			return []finding{mistakeIf(r.joinsAnother() && r.UpstreamProtocol != TelnetProtocol, ownersKey)}
		},
		applies: (*Route).dialsASocket,
		same:    func(a, b *Route) bool { return a.UpstreamProtocol == b.UpstreamProtocol },
	}, {
		// A console's own line takes new settings in place.
		name: "serial", fields: []string{"Serial"}, onReload: attachedLine,
		read: func(_ *loader, r *Route, n node) { r.Serial = readSerial(n) },
		fill: func(r *Route) {
			if r.hasSerialLine() {
				r.Serial.fill()
			}
		},
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.hasSerialLine() && !r.Serial.isPossible(), "no line has such settings")}
		},
		conflicts: func(r *Route) []finding {
			return []finding{
				doubtIf(!r.hasSerialLine() && r.Serial != Serial{},
					"has no effect unless listen or upstream is serial:PATH"),
			}
		},
		applies: (*Route).hasSerialLine,
		same:    func(a, b *Route) bool { return a.Serial == b.Serial },
	}, {
		name: "shared", fields: []string{"Shared"}, onReload: nextSession, clearedByEmpty: true,
		read: func(_ *loader, r *Route, n node) { r.Shared = readShared(n, r) },
		fill: nameLogInFolder,
		limits: func(r *Route) []finding {
			return []finding{
				mistakeIf(r.Shared != nil && (r.Shared.History < 0 || r.Shared.History > MaxHistory),
					"the history must be from 0 to 16 MiB"),
			}
		},
		conflicts: sharedConflicts,
		applies:   func(r *Route) bool { return !r.joinsAnother() && !r.intercepts() },
	}}
}

func accessKeys() []routeKey {
	return []routeKey{{
		name: "allow", fields: []string{"Allow"}, onReload: nextSession,
		read:      readAllow,
		conflicts: allowConflicts,
		applies:   (*Route).hasClientAddresses,
		unguarded: "take anyone who can open their socket or line, which has no IP address",
	}, {
		name: "deny", fields: []string{"Deny"}, onReload: nextSession,
		read:      func(_ *loader, r *Route, n node) { r.Deny = yamlfile.ParseEach(n, ParseNetwork) },
		applies:   (*Route).hasClientAddresses,
		unguarded: "take anyone who can open their socket or line, which has no IP address",
	}, {
		name: "allow_upstreams", fields: []string{"AllowUpstreams"}, onReload: nextSession,
		read: func(_ *loader, r *Route, n node) { r.AllowUpstreams = yamlfile.ParseEach(n, parseDestination) },
		conflicts: func(r *Route) []finding {
			return []finding{
				doubtIf(!r.intercepts() && len(r.AllowUpstreams) > 0,
					"has no effect unless upstream is original-destination"),
			}
		},
		applies:   (*Route).intercepts,
		unguarded: "dial their own upstream, whatever this list holds",
	}, {
		name: "intercept", fields: []string{"Intercept"}, onReload: nextSession,
		read:      optional(unlessOff(func(_ *loader, r *Route, n node) { r.Intercept = readIntercept(n) })),
		limits:    interceptLimits,
		conflicts: interceptConflicts,
		applies:   (*Route).intercepts,
	}, {
		name: "ssh", fields: []string{"SSH"}, onReload: nextSession,
		read: optional(unlessOff(func(l *loader, r *Route, n node) { r.SSH = l.ssh(n) })),
		limits: func(r *Route) []finding {
			return []finding{
				mistakeIf(r.SSH != nil && (len(r.SSH.HostKeys) == 0 || slices.Contains(r.SSH.HostKeys, nil)),
					"a host key is missing"),
			}
		},
		conflicts: func(r *Route) []finding {
			return []finding{
				mistakeIf(!r.listensWithSSH() && r.SSH != nil,
					"these keys protect nothing without listen_protocol: ssh (--listen-protocol ssh)"),
			}
		},
		applies:   (*Route).listensWithSSH,
		unguarded: "take anyone, with no key, and are not encrypted by SSH; add listen_protocol: ssh",
	}, {
		name: "tls", fields: []string{"TLS"}, onReload: nextSession,
		read: unlessOff(func(l *loader, r *Route, n node) { r.TLS = l.serverTLS(n) }),
		conflicts: func(r *Route) []finding {
			return []finding{mistakeIf(r.TLS != nil && !r.mayUseTLS(), "cannot be combined with SSH or a serial line")}
		},
		applies:   (*Route).mayUseTLS,
		unguarded: "take clients with no TLS and no certificate, since they listen with SSH or on a serial line",
	}, {
		name: "upstream_tls", fields: []string{"UpstreamTLS"}, onReload: hostConnection, clearedByEmpty: true,
		read:      unlessOff(func(l *loader, r *Route, n node) { r.UpstreamTLS = l.clientTLS(n) }),
		conflicts: upstreamTLSConflicts,
		applies:   (*Route).dialsASocket,
		unguarded: "reach their hosts with no TLS",
		same:      func(a, b *Route) bool { return sameClientTLS(a.UpstreamTLS, b.UpstreamTLS) },
	}, {
		name: "proxy_protocol", fields: []string{"SendProxy", "AcceptProxyFrom"}, onReload: nextSession,
		read: unlessOff(readProxyProtocol),
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.SendProxy < 0 || r.SendProxy > 2, "the version to send must be 1 or 2")}
		},
		conflicts: proxyProtocolConflicts,
	}, {
		// A default always applies, since to leave it out would let clients type.
		name: "watch", fields: []string{"Watch"}, onReload: attachedLine,
		read: optional(func(_ *loader, r *Route, n node) { r.Watch = n.Boolean() }),
		conflicts: func(r *Route) []finding {
			return []finding{mistakeIf(r.Watch && !r.onConsole(), needsConsole)}
		},
		same: func(a, b *Route) bool { return a.Watch == b.Watch },
	}}
}

// timeKey builds the table row for a timeout. A timeout that may be off has no default on a route that is built in
// code.
func timeKey(
	name, field string, of func(*Route) *time.Duration, mayBeOff bool, usual func(*Route) time.Duration,
) routeKey {
	key := routeKey{
		name: name, fields: []string{field}, onReload: nextSession,
		limits: func(r *Route) []finding { return []finding{mistakeIf(*of(r) < 0, "a time cannot be negative")} },
	}
	if mayBeOff {
		key.read = optional(func(_ *loader, r *Route, n node) { *of(r) = n.DurationOrOff() })
		key.preset = func(r *Route) { *of(r) = usual(r) }
	} else {
		key.read = optional(func(_ *loader, r *Route, n node) { *of(r) = n.Duration() })
		key.fill = func(r *Route) { *of(r) = cmp.Or(*of(r), usual(r)) }
	}
	return key
}

func limitKeys() []routeKey {
	const mayBeOff, neverOff = true, false
	always := func(usual time.Duration) func(*Route) time.Duration {
		return func(*Route) time.Duration { return usual }
	}
	keepalive := timeKey("keepalive", "Keepalive", func(r *Route) *time.Duration {
		return &r.Keepalive
	}, mayBeOff, always(30*time.Second))
	keepalive.conflicts = func(r *Route) []finding {
		return []finding{
			doubtIf(r.Keepalive > MaxKeepalive, "is cut to "+MaxKeepalive.String()+", the most that Linux takes"),
		}
	}
	return []routeKey{
		{
			name: "max_sessions", fields: []string{"MaxSessions"}, onReload: nextSession,
			read:   optional(func(_ *loader, r *Route, n node) { r.MaxSessions = n.Count(maxSessionLimit) }),
			fill:   func(r *Route) { r.MaxSessions = cmp.Or(r.MaxSessions, 1024) },
			limits: func(r *Route) []finding { return []finding{mistakeIf(r.MaxSessions < 0, negativeLimit)} },
		},
		{
			name: "max_sessions_per_client", fields: []string{"MaxSessionsPerClient"}, onReload: nextSession,
			read: optional(func(_ *loader, r *Route, n node) {
				if !n.IsOff() {
					r.MaxSessionsPerClient = n.Count(maxSessionLimit)
				}
			}),
			limits: func(r *Route) []finding { return []finding{mistakeIf(r.MaxSessionsPerClient < 0, negativeLimit)} },
			conflicts: func(r *Route) []finding {
				return []finding{doubtIf(r.MaxSessionsPerClient > r.MaxSessions, "has no effect above max_sessions")}
			},
		},
		timeKey("dial_timeout", "DialTimeout", func(r *Route) *time.Duration {
			return &r.DialTimeout
		}, neverOff, always(10*time.Second)),
		timeKey("handshake_timeout", "HandshakeTimeout", func(r *Route) *time.Duration {
			return &r.HandshakeTimeout
		}, neverOff, usualHandshakeTimeout),
		timeKey("idle_timeout", "IdleTimeout", func(r *Route) *time.Duration {
			return &r.IdleTimeout
		}, mayBeOff, always(0)),
		timeKey("half_close_timeout", "HalfCloseTimeout", func(r *Route) *time.Duration {
			return &r.HalfCloseTimeout
		}, mayBeOff, always(30*time.Second)),
		keepalive,
	}
}

func usualHandshakeTimeout(r *Route) time.Duration {
	if r.listensWithSSH() {
		return time.Minute // a person may have to confirm a key, or unlock one
	}
	return 5 * time.Second
}

func sessionKeys() []routeKey {
	return []routeKey{{
		name: "policy", fields: []string{"Policy"}, onReload: attachedLine, clearedByEmpty: true,
		read: func(l *loader, r *Route, n node) { r.Policy = l.policy(n, l.settings) },
		fill: func(r *Route) {
			if r.Policy == nil {
				r.Policy, _ = Load(DefaultPreset) // a test loads every preset
			}
		},
		same: func(a, b *Route) bool { return a.Policy.actsAlike(b.Policy) },
	}, {
		name: "rules", fields: []string{"Rules"}, onReload: attachedLine, clearedByEmpty: true,
		read:      func(l *loader, r *Route, n node) { r.Rules = l.rules(n) },
		fill:      nameRules,
		conflicts: ruleConflicts,
		same:      func(a, b *Route) bool { return slices.EqualFunc(a.Rules, b.Rules, Rule.actsAlike) },
	}, {
		name: "terminal", fields: []string{"Terminal"}, onReload: attachedLine,
		read: func(_ *loader, r *Route, n node) { r.Terminal = readTerminal(n) },
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.Terminal.Type != "" && !IsTerminalType(r.Terminal.Type), notATerminalType)}
		},
		conflicts: func(r *Route) []finding {
			isUnused := r.ListenProtocol == TelnetProtocol && r.Terminal.Type != "" && !r.OwnsConsole()
			return []finding{doubtIf(isUnused, "the type has no effect, since a Telnet client names its own")}
		},
		same: func(a, b *Route) bool { return a.Terminal == b.Terminal },
	}, {
		name: "escape", fields: []string{"Escape"}, onReload: attachedLine,
		read: optional(unlessOff(func(_ *loader, r *Route, n node) { r.Escape = readEscape(n) })),
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.Escape != 0 && !isEscape(r.Escape), notAnEscape)}
		},
		conflicts: escapeConflicts,
		applies:   (*Route).onConsole,
		same:      func(a, b *Route) bool { return a.Escape == b.Escape },
	}, {
		name: "urgent", fields: []string{"ForwardUrgent"}, onReload: nextSession,
		read:      func(_ *loader, r *Route, n node) { r.ForwardUrgent = n.Choice("inline", "forward") == 1 },
		conflicts: urgentConflicts,
	}, {
		// An empty value must not start recording what is shown.
		name: "record", fields: []string{"Record"}, onReload: attachedLine, clearedByEmpty: true,
		read: unlessOff(func(_ *loader, r *Route, n node) { r.Record = readFolder(n) }),
		same: func(a, b *Route) bool { return a.Record == b.Record },
	}, {
		name: "record_limit", fields: []string{"RecordLimit"}, onReload: nextSession,
		read: optional(func(_ *loader, r *Route, n node) { r.RecordLimit = n.Size(minRecordLimit) }),
		fill: func(r *Route) {
			if r.Record != "" {
				r.RecordLimit = cmp.Or(r.RecordLimit, 64<<20)
			}
		},
		limits: func(r *Route) []finding {
			return []finding{mistakeIf(r.RecordLimit != 0 && r.RecordLimit < minRecordLimit, "the least is 1 KiB")}
		},
		conflicts: func(r *Route) []finding {
			return []finding{doubtIf(r.Record == "" && r.RecordLimit != 0, "has no effect without record")}
		},
	}}
}
