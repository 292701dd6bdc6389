package policy

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/internal/spelling"
)

// CheckTogether finds conflicts between routes. Each route must be valid by itself, as [Route.Checked] ensures.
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
		byName[r.Name] = r
		if r.OwnsConsole() {
			consoles = append(consoles, r.Name)
			logs[r.Shared.Log] = r
			lines[r.Upstream] = r
		}
	}
	return func(yield func(*Route, finding) bool) {
		listeners, names := map[string]*Route{}, map[[2]string]*Route{}
		for i, r := range routes {
			found := append(r.besideOthers(listeners, names), finding{
				slices.ContainsFunc(routes[:i], r.takesHostOf), fatal, "allow_upstreams",
				"an earlier route already intercepts one of these hosts on that port",
			})
			switch target := byName[r.Upstream.Target]; {
			case r.Upstream.Network == SerialLine && lines[r.Upstream] != nil && lines[r.Upstream] != r:
				found = append(found, finding{
					true, fatal, "upstream",
					fmt.Sprintf("the shared route %q keeps this line; write route:%[1]s", lines[r.Upstream].Name),
				})
			case r.Upstream.Network != SharedRoute:
			case target == nil && len(consoles) > 0:
				found = append(found, finding{
					true, fatal, "upstream", "no route has that name; " + spelling.Advice(r.Upstream.Target, consoles),
				})
			case target == nil:
				found = append(found, finding{true, fatal, "upstream", "no route has that name, and none is shared"})
			case !target.OwnsConsole():
				found = append(found, finding{
					true, fatal, "upstream",
					fmt.Sprintf("the route %q has no shared console of its own; give it shared: true", target.Name),
				})
			}
			if r.OwnsConsole() {
				found = append(found,
					finding{
						r.Shared.Log != "" && logs[r.Shared.Log] != r, fatal, "shared",
						"another console already writes that log",
					},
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

// besideOthers compares a route with the first route on the same listener, and adds it to both maps.
func (r *Route) besideOthers(listeners map[string]*Route, names map[[2]string]*Route) []finding {
	name := [2]string{r.Listener(), strings.ToLower(r.Name)}
	first, namesake := listeners[name[0]], names[name]
	listeners[name[0]] = cmp.Or(first, r)
	names[name] = r
	if first == nil || !first.hasName() || !r.hasName() || r.Listen.Network == "" {
		return nil
	}
	differs := func(what string) string {
		return fmt.Sprintf("the routes on %s must agree on %s, which comes before the choice, and this differs from %q",
			r.Listen, what, first.Name)
	}
	sameProtocol := r.ListenProtocol == first.ListenProtocol
	return []finding{
		{!sameProtocol, fatal, "listen_protocol", differs("the protocol")},
		{sameProtocol && !sameServerTLS(r.TLS, first.TLS), fatal, "tls", differs("TLS")},
		{
			r.SSH != nil && first.SSH != nil && !slices.EqualFunc(r.SSH.HostKeys, first.SSH.HostKeys, sameSigner),
			fatal, "ssh", differs("the host key"),
		},
		{
			!r.AcceptProxyFrom.covers(first.AcceptProxyFrom...) || !first.AcceptProxyFrom.covers(r.AcceptProxyFrom...),
			fatal, "proxy_protocol", differs("accept_from"),
		},
		{r.Listen.Network == SerialLine && r.Serial != first.Serial, fatal, "serial", differs("the line's settings")},
		{
			r.Upstream.Network == OriginalDestination || first.Upstream.Network == OriginalDestination, fatal, "listen",
			"original-destination needs a listener of its own",
		},
		{
			namesake != nil && namesake.Name != r.Name, fatal, "name",
			"differs only in letter case from another on its listener, and a client could not choose between them",
		},
	}
}

func sameSigner(a, b ssh.Signer) bool {
	// A missing key has been reported already.
	return a == nil || b == nil || bytes.Equal(a.PublicKey().Marshal(), b.PublicKey().Marshal())
}

func sameServerTLS(a, b *tls.Config) bool {
	if a == nil || b == nil {
		return a == b
	}
	sameChain := func(a, b tls.Certificate) bool { return slices.EqualFunc(a.Certificate, b.Certificate, bytes.Equal) }
	return a.ClientAuth == b.ClientAuth && a.ClientCAs.Equal(b.ClientCAs) &&
		slices.EqualFunc(a.Certificates, b.Certificates, sameChain)
}
