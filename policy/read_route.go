package policy

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"syscall"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// route also returns where each key stands.
func (l *loader) route(n node) (*Route, map[string]node) {
	r := &Route{}
	own := n.Hinted(Keys(), "belongs in the route's policy, as in policy: {extends: default, to_client: {KEY: ...}}").Collect(routeKeyNames()...)
	given := l.readRouteKeys(r, own)
	if _, named := given["policy"]; !named {
		r.Policy = l.policy(l.Scalar(&yamlfile.Source{}, DefaultPreset), Override{}) // which is read only once for all routes
	}
	r.fillDefaults()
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

func readAllow(l *loader, r *Route, n node) {
	// Where there is a default to clear, [] cannot be meant as nobody.
	if !l.defaults.given["allow"].IsGiven() {
		notEmptyList(n)
	}
	r.Allow = yamlfile.ParseEach(n, parseNetwork)
}

func readProxyProtocol(_ *loader, r *Route, n node) {
	n.Read(fields{
		"send":        func(n node) { r.SendProxy = n.Choice("off", "v1", "v2") },
		"accept_from": func(n node) { r.AcceptProxyFrom = yamlfile.ParseEach(n, parseNetwork) },
	})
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

// checkFolderOf is for a file that is still to be made.
func checkFolderOf(n node, path string) {
	if _, err := os.Stat(path); errors.Is(err, syscall.ENOTDIR) {
		n.Fail(path + " cannot be made, since a file stands where its folder should be")
	}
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
		if len(rule.Clients) > 0 && decided.covers(rule.Clients...) {
			item.Warn("this rule never matches, since earlier ones take all of its clients")
		}
		if len(rule.Terminals) == 0 && len(rule.Upstreams) == 0 {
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
