package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// routeDefaults is what the key defaults gives to each route.
type routeDefaults struct {
	given map[string]node
	used  map[string]bool
}

var keysWithNoDefault = []string{"name", "upstream"}

// readDefaults also validates each default, since one that every route overrides would otherwise never be read.
func (l *loader) readDefaults(n node) {
	names := slices.DeleteFunc(routeKeyNames(), func(name string) bool {
		return slices.Contains(keysWithNoDefault, name)
	})
	given := n.Hinted(keysWithNoDefault, "is each route's own, and has no default").Collect(names...)
	before := len(l.Problems)
	for _, key := range routeKeys {
		if value, ok := given[key.name]; ok {
			key.read(l, &Route{}, value)
		}
	}
	// What a section still lacks, a route may add.
	found := slices.DeleteFunc(l.Problems[before:], func(p yamlfile.Problem) bool {
		return p.Kind == yamlfile.Incomplete
	})
	l.Problems = append(l.Problems[:before], found...)
	l.defaults = routeDefaults{given: given, used: map[string]bool{}}
}

func (l *loader) warnOfUnusedDefaults(routes []*Route) {
	for _, key := range routeKeys {
		value, ok := l.defaults.given[key.name]
		switch {
		case !ok || l.defaults.used[key.name]:
		case key.unguarded != "":
			value.Warn(fmt.Sprintf("this default applies to no route, so the routes (%s) %s", listRoutes(routes),
				key.unguarded))
		default:
			value.Warn("this default applies to no route")
		}
	}
}

func listRoutes(routes []*Route) string {
	const most = 5
	var names []string
	for _, route := range routes[:min(most, len(routes))] {
		names = append(names, route.Name)
	}
	if len(routes) > most {
		names = append(names, fmt.Sprintf("and %d more", len(routes)-most))
	}
	return strings.Join(names, ", ")
}

// readRouteKeys returns where each key stands.
func (l *loader) readRouteKeys(r *Route, own map[string]node) (given map[string]node) {
	given = map[string]node{}
	for _, key := range routeKeys {
		if key.preset != nil {
			key.preset(r)
		}
		if value, ok := l.valueOf(&key, r, own); ok {
			given[key.name] = value
			key.read(l, r, value)
		}
	}
	l.leaveOutProxyDefaults(r, own["proxy_protocol"])
	return given
}

// valueOf returns a route's own value, or else the default. If both are mappings, it merges them, and the route's keys
// win.
func (l *loader) valueOf(key *routeKey, r *Route, own map[string]node) (value node, ok bool) {
	value, isOwn := own[key.name]
	base, hasDefault := l.defaults.given[key.name]
	if !hasDefault || key.applies != nil && !key.applies(r) {
		return value, isOwn
	}
	l.defaults.used[key.name] = true
	switch {
	case !isOwn:
		return base, true
	case value.IsEmpty() && key.clearedByEmpty:
		return value, true
	case value.IsEmpty() && cannotInherit(key.name, r, own):
		value.Warn("is empty, and the default does not fit this route, so it is off here; say so, or remove the key")
		return value, true
	case value.IsEmpty():
		return base, true
	}
	ownParts, baseParts := partsOf(key.name, value), partsOf(key.name, base)
	if key.name == "policy" || key.name == "rules" || !ownParts.IsMapping() || !baseParts.IsMapping() {
		return value, true
	}
	if !key.clearedByEmpty {
		ownParts = ownParts.WithoutEmpty()
	}
	return ownParts.Over(baseParts), true
}

// cannotInherit finds the empty values that must cancel a default. Released files rely on that, since they would not
// load if they inherited it.
func cannotInherit(key string, r *Route, own map[string]node) bool {
	switch key {
	case "watch":
		return !r.onConsole()
	case "listen_protocol":
		return own["tls"].IsGiven() || own["ssh"].IsGiven() && !own["ssh"].IsMapping()
	}
	return false
}

// partsOf expands a key's short form into the mapping that it abbreviates.
func partsOf(key string, n node) node {
	switch {
	case n.IsMapping() || n.IsList() || n.IsEmpty():
	case key == "terminal":
		return n.AsMapping("type")
	case n.IsOn() && (key == "shared" || key == "upstream_tls"):
		return n.AsMapping()
	}
	return n
}

// leaveOutProxyDefaults drops the inherited parts of proxy_protocol that do not apply to a route. One part concerns the
// client and the other the host, so each is judged separately.
func (l *loader) leaveOutProxyDefaults(r *Route, own node) {
	inherits := func(part string) bool {
		return l.defaults.used["proxy_protocol"] && (!own.IsGiven() || !own.Has(part))
	}
	if inherits("send") && (r.onConsole() || r.hasSerialHost()) {
		r.SendProxy = 0
	}
	if inherits("accept_from") && !r.hasClientAddresses() {
		r.AcceptProxyFrom = nil
	}
}
