package policy

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

const (
	maxSessionLimit = 10_000_000
	minRecordLimit  = 1 << 10
)

// route also returns where each key stands.
func (l *loader) route(n node) (*Route, map[string]node) {
	r := &Route{HalfCloseTimeout: 30 * time.Second, Keepalive: 30 * time.Second}
	own := n.Hinted(Keys(), "belongs in the route's policy, as in policy: {extends: default, to_client: {KEY: ...}}").Collect(l.routeFields(r).Keys()...)
	given := l.readRouteKeys(r, own)
	if _, named := given["policy"]; !named {
		r.Policy = l.policy(l.Scalar(&yamlfile.Source{}, DefaultPreset), Override{})
	}
	for key, address := range map[string]Address{"listen_protocol": r.Listen, "upstream_protocol": r.Upstream} {
		if at := given[key]; at.IsGiven() && at.Word() != "raw" && address.Network == SerialLine {
			at.Fail(alwaysRaw)
		}
	}
	r.fillDefaults()
	r.fillHistory()
	for _, key := range []string{"listen", "upstream"} {
		if value, ok := given[key]; (!ok || value.IsEmpty()) && (n.IsMapping() || n.IsEmpty()) {
			n.Fail("this route needs " + key)
		}
	}
	for _, c := range r.conflicts() {
		if at, ok := given[c.key]; ok && c.fatal {
			at.Fail(c.message)
		} else if _, isOwn := own[c.key]; isOwn || ok && c.key == "allow" {
			at.Warn(c.message)
		}
	}
	return r, given
}

func (l *loader) routeFields(r *Route) fields {
	return fields{
		"name":        func(n node) { r.Name, _ = n.Text() },
		"listen":      func(n node) { r.Listen = listenAddress(n) },
		"description": func(n node) { r.Description, _ = n.Text() },
		"upstream":    func(n node) { r.Upstream = upstreamAddress(n) },
		"policy":      func(n node) { r.Policy = l.policy(n, l.settings) },
		"rules":       func(n node) { r.Rules = l.rules(n) },

		"allow":           func(n node) { r.Allow = yamlfile.ParseEach(notEmptyList(n), parseNetwork) },
		"deny":            func(n node) { r.Deny = yamlfile.ParseEach(n, parseNetwork) },
		"allow_upstreams": func(n node) { r.AllowUpstreams = yamlfile.ParseEach(n, parseDestination) },

		"max_sessions": yamlfile.Optional(func(n node) { r.MaxSessions = n.Count(maxSessionLimit) }),
		"max_sessions_per_client": yamlfile.Optional(func(n node) {
			if !n.IsOff() {
				r.MaxSessionsPerClient = n.Count(maxSessionLimit)
			}
		}),
		"dial_timeout":       yamlfile.Optional(func(n node) { r.DialTimeout = n.Duration() }),
		"handshake_timeout":  yamlfile.Optional(func(n node) { r.HandshakeTimeout = n.Duration() }),
		"idle_timeout":       yamlfile.Optional(func(n node) { r.IdleTimeout = n.DurationOrOff() }),
		"half_close_timeout": yamlfile.Optional(func(n node) { r.HalfCloseTimeout = n.DurationOrOff() }),
		"keepalive":          yamlfile.Optional(func(n node) { r.Keepalive = n.DurationOrOff() }),

		"tls":          yamlfile.UnlessOff(func(n node) { r.TLS = serverTLS(n) }),
		"upstream_tls": yamlfile.UnlessOff(func(n node) { r.UpstreamTLS = clientTLS(n) }),
		"proxy_protocol": yamlfile.UnlessOff(func(n node) {
			n.Read(fields{
				"send":        func(n node) { r.SendProxy = n.Choice("off", "v1", "v2") },
				"accept_from": func(n node) { r.AcceptProxyFrom = yamlfile.ParseEach(n, parseNetwork) },
			})
		}),
		"urgent": func(n node) { r.ForwardUrgent = n.Choice("inline", "forward") == 1 },

		"listen_protocol":   func(n node) { r.ListenProtocol = Protocol(n.Choice(protocolWords...)) },
		"upstream_protocol": func(n node) { r.UpstreamProtocol = Protocol(n.Choice(protocolWords[:SSHProtocol]...)) },
		"ssh":               yamlfile.Optional(yamlfile.UnlessOff(func(n node) { r.SSH = l.ssh(n) })),
		"serial":            func(n node) { r.Serial = readSerial(n) },
		"terminal":          func(n node) { r.Terminal = readTerminal(n) },

		"shared": func(n node) { r.Shared = readShared(n) },
		"watch":  yamlfile.Optional(func(n node) { r.Watch = n.Boolean() }),

		"record":       yamlfile.UnlessOff(func(n node) { r.Record = readFolder(n) }),
		"record_limit": yamlfile.Optional(func(n node) { r.RecordLimit = n.Size(minRecordLimit) }),
	}
}

// readFolder takes one that is there, or that is still to be made.
func readFolder(n node) string {
	dir, ok := n.Text()
	if !ok {
		return ""
	}
	dir = n.Resolve(dir)
	if info, err := os.Stat(dir); err == nil && !info.IsDir() || errors.Is(err, syscall.ENOTDIR) {
		n.Fail(dir + " cannot be a folder, since a file is in its way")
	}
	return dir
}

// notEmptyList refuses [] where it would match everyone but reads as no one.
func notEmptyList(n node) node {
	if n.IsList() && n.Len() == 0 {
		n.Fail("the list is empty: fill it, or remove the key to match every client")
	}
	return n
}

func (l *loader) rules(n node) (rules []Rule) {
	var decided Networks // clients that earlier rules take whatever their terminal
	for _, item := range n.Items() {
		var rule Rule
		given := item.Read(fields{
			"client":   func(n node) { rule.Clients = yamlfile.ParseEach(notEmptyList(n), parseNetwork) },
			"terminal": func(n node) { rule.Terminals = yamlfile.ParseEach(notEmptyList(n), parsePattern) },
			"policy":   yamlfile.Optional(func(n node) { rule.Policy = l.policy(n, Override{}) }),
		})
		has := func(key string) bool { return given[key].IsGiven() }
		if !has("policy") {
			item.Fail("this rule needs a policy")
		}
		if !has("client") && !has("terminal") {
			item.Fail("this rule needs client, terminal or both")
		}
		if len(rule.Clients) > 0 && decided.covers(rule.Clients...) {
			item.Warn("this rule never matches, since earlier ones take all of its clients")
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
