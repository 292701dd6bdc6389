package policy

import (
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// routeDefaults is what the key defaults gives to each route.
type routeDefaults struct {
	given map[string]node
	used  map[string]bool
}

// readDefaults also checks each value, since one that every route replaces is not read again.
func (l *loader) readDefaults(n node) {
	readers := l.routeFields(&Route{})
	delete(readers, "name")
	delete(readers, "upstream")
	l.defaults = routeDefaults{n.Hinted([]string{"name", "upstream"}, "is each route's own, and has no default").Collect(readers.Keys()...), map[string]bool{}}
	for key, value := range l.defaults.given {
		problems := len(l.Problems)
		readers[key](value)
		// What a section still lacks, a route may add.
		section := value.Problem("")
		l.Problems = append(l.Problems[:problems], slices.DeleteFunc(l.Problems[problems:], func(p yamlfile.Problem) bool {
			return value.IsMapping() && key != "policy" && p.Line == section.Line && p.Column == section.Column && !strings.Contains(p.Message, "unknown key")
		})...)
	}
}

func (l *loader) warnOfUnusedDefaults() {
	for key, value := range l.defaults.given {
		if !l.defaults.used[key] {
			value.Warn("this default applies to no route")
		}
	}
}

// takesDefault reports whether a key can mean anything for a route whose ends are known.
// Watch always does, since to drop it would let clients type.
func (r *Route) takesDefault(key string) bool {
	serialClient, ownHost := r.Listen.Network == SerialLine, r.Upstream.Network != SerialLine && r.Upstream.Network != SharedRoute
	switch key {
	case "listen_protocol":
		return !serialClient
	case "ssh":
		return r.ListenProtocol == SSHProtocol
	case "tls":
		return !serialClient && r.ListenProtocol != SSHProtocol
	case "allow", "deny":
		return !serialClient && r.Listen.Network != Unix
	case "upstream_protocol", "upstream_tls":
		return ownHost
	case "serial":
		return r.hasSerialLine()
	case "allow_upstreams":
		return r.Upstream.Network == OriginalDestination
	case "shared":
		return r.Upstream.Network != SharedRoute && r.Upstream.Network != OriginalDestination
	}
	return true
}

// withDefault returns a route's own value, over the default where both have parts.
func withDefault(key string, own, base node) node {
	parts := func(n node) node {
		switch {
		case n.IsMapping() || n.IsList() || n.IsEmpty():
		case key == "terminal":
			return n.AsMapping("type")
		case n.IsOn() && (key == "shared" || key == "upstream_tls"):
			return n.AsMapping()
		}
		return n
	}
	if key != "policy" && key != "rules" && parts(own).IsMapping() && parts(base).IsMapping() {
		return parts(own).Over(parts(base))
	}
	return own
}

// readRouteKeys returns where each key stands. Those that decide what else applies come first.
func (l *loader) readRouteKeys(r *Route, own map[string]node) (given map[string]node) {
	readers, first := l.routeFields(r), []string{"listen", "upstream", "listen_protocol"}
	given = map[string]node{}
	for _, key := range slices.Concat(first, slices.DeleteFunc(readers.Keys(), func(key string) bool { return slices.Contains(first, key) })) {
		value, isOwn := own[key]
		if base, ok := l.defaults.given[key]; ok && r.takesDefault(key) {
			if l.defaults.used[key] = true; isOwn {
				value = withDefault(key, value, base)
			} else {
				value = base
			}
		} else if !isOwn {
			continue
		}
		given[key] = value
		readers[key](value)
	}
	// Each part of this key is for another end.
	section := own["proxy_protocol"]
	inherits := func(part string) bool { return !section.IsGiven() || !section.Has(part) }
	if inherits("send") && (r.Console() != "" || r.Upstream.Network == SerialLine) && l.defaults.used["proxy_protocol"] {
		r.SendProxy = 0
	}
	if inherits("accept_from") && !r.takesDefault("allow") && l.defaults.used["proxy_protocol"] {
		r.AcceptProxyFrom = nil
	}
	return given
}
