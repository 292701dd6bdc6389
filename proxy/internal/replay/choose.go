package replay

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

// choosePolicy returns the policy that a config would give the session, or says why it would get none.
func (s *session) choosePolicy() (*policy.Policy, error) {
	client, rest, _ := strings.Cut(s.opened, " to ")
	upstream, _, _ := strings.Cut(rest, ", policy ")
	from, _ := netip.ParseAddrPort(client) // a client that has no address matches no network
	target, _ := netip.ParseAddrPort(upstream)
	route := s.findRoute(upstream, target)
	switch {
	case route == nil && s.choice.Route == "":
		return nil, errors.New("the trace does not name its route, and no one route of the config has its host")
	case route == nil:
		return nil, fmt.Errorf("the config has no route %+q, and no one route has its host", s.choice.Route)
	case route.Intercept != nil && (route.Intercept.Except.Contains(from.Addr()) || !leadsTo(route, upstream, target)):
		return nil, errors.New("the config would not intercept it")
	case !route.Admits(from.Addr()):
		return nil, fmt.Errorf("the config would refuse it, since allow and deny keep %s out", visible.Line(client))
	case route.Upstream.Network == policy.OriginalDestination && !leadsTo(route, upstream, target):
		return nil, fmt.Errorf("the config would refuse it, since %s is not in allow_upstreams", visible.Line(upstream))
	}
	var err error
	rule := route.RuleFor(from.Addr(), target, func() string {
		if s.choice.Terminal == nil {
			err = errors.New("its policy depends on the terminal type, which the traced proxy did not ask for")
			return ""
		}
		return *s.choice.Terminal
	})
	s.choice.Route, s.choice.Rule = route.Name, rule.Name
	return rule.Policy, err
}

// findRoute returns the route of the same name, or else the only one that leads to the same host.
func (s *session) findRoute(upstream string, target netip.AddrPort) *policy.Route {
	var candidates []*policy.Route
	for _, route := range s.Routes {
		if route.Name == s.choice.Route {
			return route
		}
		if leadsTo(route, upstream, target) || !s.isReal() {
			candidates = append(candidates, route)
		}
	}
	if len(candidates) != 1 {
		return nil
	}
	return candidates[0]
}

func leadsTo(route *policy.Route, upstream string, target netip.AddrPort) bool {
	if route.Upstream.Network != policy.OriginalDestination {
		return route.Upstream.String() == upstream
	}
	return slices.ContainsFunc(route.AllowUpstreams, func(d policy.Destination) bool { return d.Contains(target) })
}
