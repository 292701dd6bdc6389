package policy

import (
	"cmp"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"
)

const maxSessionLimit = 10_000_000

func (n node) route() *Route {
	r := &Route{
		MaxSessions:      1024,
		DialTimeout:      10 * time.Second,
		HandshakeTimeout: 5 * time.Second,
		HalfCloseTimeout: 30 * time.Second,
		Keepalive:        30 * time.Second,
	}
	given := n.read(routeFields(r))
	if _, ok := given["policy"]; !ok {
		r.Policy = n.referredDraft(DefaultPreset).finish()
	}
	r.Name = cmp.Or(r.Name, r.Listen.String())
	for _, key := range []string{"listen", "upstream"} {
		if value, ok := given[key]; (!ok || value.isEmpty()) && (n.isMapping() || n.isEmpty()) {
			n.fail("this route needs " + key)
		}
	}
	checkRoute(r, given)
	return r
}

func routeFields(r *Route) fields {
	return fields{
		"name":     func(n node) { r.Name, _ = n.text() },
		"listen":   func(n node) { r.Listen = n.listenAddress() },
		"upstream": func(n node) { r.Upstream = n.upstreamAddress() },
		"policy":   func(n node) { r.Policy = n.policy() },
		"rules":    func(n node) { r.Rules = n.rules() },

		"allow":           func(n node) { r.Allow = parseEach(n.notEmptyList(), parseNetwork) },
		"deny":            func(n node) { r.Deny = parseEach(n, parseNetwork) },
		"allow_upstreams": func(n node) { r.AllowUpstreams = parseEach(n, parseDestination) },

		"max_sessions": optional(func(n node) { r.MaxSessions = n.count(maxSessionLimit) }),
		"max_sessions_per_client": optional(func(n node) {
			if !n.isOff() {
				r.MaxSessionsPerClient = n.count(maxSessionLimit)
			}
		}),
		"dial_timeout":       optional(func(n node) { r.DialTimeout = n.duration() }),
		"handshake_timeout":  optional(func(n node) { r.HandshakeTimeout = n.duration() }),
		"idle_timeout":       optional(func(n node) { r.IdleTimeout = n.durationOrOff() }),
		"half_close_timeout": optional(func(n node) { r.HalfCloseTimeout = n.durationOrOff() }),
		"keepalive":          optional(func(n node) { r.Keepalive = n.durationOrOff() }),

		"tls":          func(n node) { r.TLS = n.serverTLS() },
		"upstream_tls": func(n node) { r.UpstreamTLS = n.clientTLS() },
		"proxy_protocol": func(n node) {
			n.read(fields{
				"send":        func(n node) { r.SendProxy = n.choice("off", "v1", "v2") },
				"accept_from": func(n node) { r.AcceptProxyFrom = parseEach(n, parseNetwork) },
			})
		},
		"urgent": func(n node) { r.ForwardUrgent = n.choice("inline", "forward") == 1 },
	}
}

// notEmptyList refuses [] where it would match everyone but reads as no one.
func (n node) notEmptyList() node {
	if n.isList() && len(n.yaml.Content) == 0 {
		n.fail("the list is empty: fill it, or remove the key to match every client")
	}
	return n
}

func (n node) warn(message string) {
	n.loader.warnings = append(n.loader.warnings, n.problem(n.key+": "+message))
}

func (n node) rules() (rules []Rule) {
	var decided Networks // clients that earlier rules take whatever their terminal
	for _, item := range n.items() {
		var rule Rule
		given := item.read(fields{
			"client":   func(n node) { rule.Clients = parseEach(n.notEmptyList(), parseNetwork) },
			"terminal": func(n node) { rule.Terminals = parseEach(n.notEmptyList(), parsePattern) },
			"policy":   optional(func(n node) { rule.Policy = n.policy() }),
		})
		has := func(key string) bool { return given[key].yaml != nil && !given[key].isEmpty() }
		if !has("policy") {
			item.fail("this rule needs a policy")
		}
		if !has("client") && !has("terminal") {
			item.fail("this rule needs client, terminal or both")
		}
		if len(rule.Clients) > 0 && decided.covers(rule.Clients...) {
			item.warn("this rule never matches, since earlier ones take all of its clients")
		}
		if len(rule.Terminals) == 0 {
			decided = append(decided, rule.Clients...)
		}
		rules = append(rules, rule)
	}
	return rules
}

func parsePattern(text string) (string, error) {
	if _, err := path.Match(text, ""); err != nil || text == "" {
		return "", fmt.Errorf("%.60q is not a terminal name or a pattern such as \"vt*\"", text)
	}
	return strings.ToLower(text), nil
}

// checkRoute looks at keys that are each valid but do not fit together.
func checkRoute(r *Route, given map[string]node) {
	intercepts := r.Upstream.Network == OriginalDestination
	unixListener := r.Listen.Network == Unix
	const noAddress = "the clients of a unix socket have no IP address"
	for _, c := range []struct {
		holds   bool
		report  func(node, string)
		key     string
		message string
	}{
		{r.Upstream.reaches(r.Listen), node.fail, "upstream", "the route would connect to itself"},
		{intercepts && len(r.AllowUpstreams) == 0, node.fail, "upstream",
			"original-destination needs allow_upstreams, the list of hosts that may be dialled"},
		{intercepts && unixListener, node.fail, "upstream", "original-destination needs a TCP listener"},
		{unixListener && len(r.Allow) > 0, node.fail, "allow", noAddress},
		{unixListener && len(r.AcceptProxyFrom) > 0, node.fail, "proxy_protocol", noAddress},
		{r.UpstreamTLS != nil && r.UpstreamTLS.ServerName == "" && r.Upstream.Network == Unix, node.fail, "upstream_tls",
			"server_name is needed, since a unix socket has no name to check"},
		{!intercepts && len(r.AllowUpstreams) > 0, node.warn, "allow_upstreams",
			"has no effect unless upstream is original-destination"},
		{len(r.Allow) == 0, node.warn, "allow", "is empty, so every client is let in"},
		{slices.ContainsFunc(r.Allow, func(p netip.Prefix) bool { return r.Deny.covers(p) }), node.warn, "allow",
			"an entry has no effect, since deny covers it"},
		{r.MaxSessionsPerClient > r.MaxSessions, node.warn, "max_sessions_per_client", "has no effect above max_sessions"},
		{r.ForwardUrgent && (r.TLS != nil || r.UpstreamTLS != nil), node.warn, "urgent", "TLS cannot carry the urgent mark"},
	} {
		if at, ok := given[c.key]; ok && c.holds {
			c.report(at, c.message)
		}
	}
}
