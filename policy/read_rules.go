package policy

import (
	"cmp"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

func (l *loader) rules(n node) (rules []Rule) {
	for _, item := range n.Items() {
		var rule Rule
		given := item.Read(fields{
			"name":     func(n node) { rule.Name, _ = n.Text() },
			"client":   func(n node) { rule.Clients = yamlfile.ParseEach(notEmptyList(n), ParseNetwork) },
			"terminal": func(n node) { rule.Terminals = yamlfile.ParseEach(notEmptyList(n), parsePattern) },
			"upstream": func(n node) { rule.Upstreams = yamlfile.ParseEach(notEmptyList(n), parseDestination) },
			"policy":   yamlfile.Optional(func(n node) { rule.Policy = l.policy(n, Override{}) }),
		})
		has := func(key string) bool { return given[key].IsGiven() }
		if !has("policy") {
			item.Fail("this rule needs a policy")
		}
		if !has("client") && !has("terminal") && !has("upstream") {
			item.Fail("this rule needs client, terminal or upstream")
		}
		switch {
		case !rule.isHiddenBy(rules):
		case len(rule.Upstreams) > 0:
			item.Warn("this rule never matches, since earlier ones take all of its hosts; move it above them")
		default:
			item.Warn("this rule never matches, since earlier ones take all of its clients; move it above them")
		}
		rules = append(rules, rule)
	}
	return rules
}

// isHiddenBy reports whether, for each pair of a rule's networks and hosts, an earlier rule matches first.
func (r Rule) isHiddenBy(earlier []Rule) bool {
	// A zero value stands for a condition that is left out, which only another missing condition covers.
	clients, upstreams := r.Clients, r.Upstreams
	if len(clients) == 0 {
		clients = Networks{{}}
	}
	if len(upstreams) == 0 {
		upstreams = []Destination{{}}
	}
	for _, client := range clients {
		for _, upstream := range upstreams {
			if !slices.ContainsFunc(earlier, func(other Rule) bool { return other.covers(client, upstream) }) {
				return false
			}
		}
	}
	return true
}

// covers reports whether a rule matches all of these clients and hosts, whatever the terminal.
func (r Rule) covers(client netip.Prefix, upstream Destination) bool {
	coversUpstream := func(d Destination) bool {
		return Networks{d.Network}.covers(upstream.Network) && (d.Port == 0 || d.Port == upstream.Port)
	}
	return len(r.Terminals) == 0 && len(r.Clients)+len(r.Upstreams) > 0 &&
		(len(r.Clients) == 0 || r.Clients.covers(client)) &&
		(len(r.Upstreams) == 0 || slices.ContainsFunc(r.Upstreams, coversUpstream))
}

func nameRules(r *Route) {
	for i := range r.Rules {
		r.Rules[i].Name = cmp.Or(r.Rules[i].Name, strconv.Itoa(i+1))
	}
}

func parsePattern(text string) (string, error) {
	if _, err := path.Match(text, ""); err != nil || text == "" {
		return "", fmt.Errorf("%.60q is not a terminal name or a pattern such as \"vt*\"", text)
	}
	return strings.ToLower(text), nil
}
