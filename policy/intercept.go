package policy

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// An Intercept says which connections a gateway hands to a route as they pass through. Their hosts are the route's
// AllowUpstreams, and each host sees the client's own address.
type Intercept struct {
	Interfaces     []string // on which clients' connections arrive; required
	Except         Networks // clients that go straight to the host
	RefuseWhenDown bool     // false: while the proxy is not running, connections go straight to the host
}

// An interface's name becomes part of the nftables rules, so only characters that need no quoting are accepted.
var interfaceName = regexp.MustCompile(`^\w[\w.@+-]{0,14}$`)

func parseInterface(text string) (string, error) {
	if !interfaceName.MatchString(text) {
		return "", fmt.Errorf("%.60q is not the name of an interface, such as eth0", text)
	}
	return text, nil
}

func readIntercept(n node) *Intercept {
	i := &Intercept{}
	given := n.Read(fields{
		"interfaces": func(n node) { i.Interfaces = yamlfile.ParseEach(n, parseInterface) },
		"except":     func(n node) { i.Except = yamlfile.ParseEach(n, ParseNetwork) },
		"when_down":  func(n node) { i.RefuseWhenDown = n.Choice("pass", "refuse") == 1 },
	})
	if list := given["interfaces"]; n.IsMapping() && (!list.IsGiven() || len(list.Items()) == 0) {
		n.Fail(needsInterfaces)
	}
	return i
}

const needsInterfaces = "needs interfaces, the names of those on which clients arrive"

func interceptLimits(r *Route) (found []finding) {
	if r.Intercept == nil {
		return nil
	}
	for _, name := range r.Intercept.Interfaces {
		found = append(found, mistakeIf(!interfaceName.MatchString(name), "an interface has no such name"))
	}
	return append(found, mistakeIf(len(r.Intercept.Interfaces) == 0, needsInterfaces))
}

func interceptConflicts(r *Route) []finding {
	if r.Intercept == nil {
		return nil
	}
	host, port := r.Listen.split()
	lacksPort := slices.ContainsFunc(r.AllowUpstreams, func(d Destination) bool { return d.Port == 0 })
	return []finding{
		mistakeIf(!r.intercepts(), "needs upstream: original-destination"),
		mistakeIf(r.Listen.Network != TCP || host != "" || port == "0",
			`needs a listen of only a port, such as ":2323"; the proxy listens there on loopback`),
		mistakeIf(lacksPort, `each entry of allow_upstreams needs a port, as in "198.51.100.0/24:23"`),
		mistakeIf(len(r.AcceptProxyFrom) > 0, "cannot be combined with proxy_protocol.accept_from"),
		doubtIf(!r.Intercept.RefuseWhenDown && len(r.Allow)+len(r.Deny) > 0,
			"allow and deny do not hold while the proxy is not running; set when_down: refuse, or use the firewall"),
	}
}

// takesHostOf reports whether the rules of two routes would both claim connections to some host and port.
func (r *Route) takesHostOf(other *Route) bool {
	return r.Intercept != nil && other.Intercept != nil &&
		slices.ContainsFunc(r.AllowUpstreams, func(d Destination) bool {
			return slices.ContainsFunc(other.AllowUpstreams, d.overlaps)
		})
}
