package daemon

import (
	"maps"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/policy"
)

// compareRoutes goes by name, so a renamed route is one removed and one added.
func compareRoutes(before, after []*policy.Route) (changes admin.RouteChanges) {
	old := map[string]*policy.Route{}
	for _, route := range before {
		old[route.Name] = route
	}
	for _, route := range after {
		if old[route.Name] == nil {
			changes.Added = append(changes.Added, route.Name)
		} else if keys := route.ChangedKeys(old[route.Name]); len(keys) > 0 {
			changes.Changed = append(changes.Changed, route.Name+" ("+strings.Join(keys, ", ")+")")
		}
		delete(old, route.Name)
	}
	changes.Removed = slices.Sorted(maps.Keys(old))
	return changes
}
