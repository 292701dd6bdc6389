package policy

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/naoproxy/naoproxy/internal/spelling"
)

// CheckTogether finds what is wrong among routes that are each sound, as from [Route.Checked].
func CheckTogether(routes []*Route) error {
	var mistakes []error
	for route, f := range findingsAmong(routes) {
		mistakes = append(mistakes, fmt.Errorf("route %q: %s: %s", route.Name, f.key, f.message))
	}
	return errors.Join(mistakes...)
}

// findingsAmong yields each mistake with the route that has it.
func findingsAmong(routes []*Route) iter.Seq2[*Route, finding] {
	byName, consoles, logs, lines := map[string]*Route{}, []string(nil), map[string]*Route{}, map[Address]*Route{}
	for _, r := range slices.Backward(routes) {
		if byName[r.Name] = r; r.OwnsConsole() {
			consoles, logs[r.Shared.Log], lines[r.Upstream] = append(consoles, r.Name), r, r
		}
	}
	return func(yield func(*Route, finding) bool) {
		for _, r := range routes {
			var found []finding
			switch target := byName[r.Upstream.Target]; {
			case r.Upstream.Network == SerialLine && lines[r.Upstream] != nil && lines[r.Upstream] != r:
				found = append(found, finding{true, fatal, "upstream", fmt.Sprintf("the shared route %q keeps this line; write route:%[1]s", lines[r.Upstream].Name)})
			case r.Upstream.Network != SharedRoute:
			case target == nil && len(consoles) > 0:
				found = append(found, finding{true, fatal, "upstream", "no route has that name; " + spelling.Advice(r.Upstream.Target, consoles)})
			case target == nil:
				found = append(found, finding{true, fatal, "upstream", "no route has that name, and none is shared"})
			case !target.OwnsConsole():
				found = append(found, finding{true, fatal, "upstream", fmt.Sprintf("the route %q has no shared console of its own; give it shared: true", target.Name)})
			}
			if r.OwnsConsole() {
				found = append(found,
					finding{r.Shared.Log != "" && logs[r.Shared.Log] != r, fatal, "shared", "another console already writes that log"},
					finding{byName[r.Name] != r, fatal, "shared", "a shared route needs a name of its own"})
			}
			for _, f := range found {
				if f.holds && !yield(r, f) {
					return
				}
			}
		}
	}
}
