package policy

import (
	"crypto/tls"
	"maps"
	"reflect"
	"regexp"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
)

// SameHost reports whether a connection that was dialled for one route can be reused for the other.
func (r *Route) SameHost(other *Route) bool { return r.agreesOn(hostConnection, other) }

// ServesAlike reports whether a session on a shared console would behave the same under either route.
func (r *Route) ServesAlike(other *Route) bool { return r.agreesOn(attachedLine, other) }

func (r *Route) agreesOn(effect reloadEffect, other *Route) bool {
	return !slices.ContainsFunc(routeKeys, func(key routeKey) bool {
		return key.onReload&effect != 0 && !key.same(r, other)
	})
}

// ChangedKeys returns the keys of a config file in which a route differs from an earlier one.
// A key that names a file has changed if the file's contents have.
func (r *Route) ChangedKeys(earlier *Route) (keys []string) {
	for _, key := range routeKeys {
		if !key.isUnchanged(r, earlier) {
			keys = append(keys, key.name)
		}
	}
	return keys
}

func (key routeKey) isUnchanged(a, b *Route) bool {
	switch key.name {
	case "ssh":
		return sameSSH(a.SSH, b.SSH)
	case "tls":
		return sameTLS(a.TLS, b.TLS)
	case "upstream_tls":
		return sameTLS(a.UpstreamTLS, b.UpstreamTLS)
	case "policy":
		return key.same(a, b)
	case "rules":
		return key.same(a, b) && slices.EqualFunc(a.Rules, b.Rules, func(x, y Rule) bool { return x.Name == y.Name })
	}
	return !slices.ContainsFunc(key.fields, func(field string) bool {
		value := func(r *Route) reflect.Value { return reflect.ValueOf(r).Elem().FieldByName(field) }
		return !reflect.DeepEqual(value(a).Interface(), value(b).Interface())
	})
}

func sameSSH(a, b *SSH) bool {
	if a == nil || b == nil {
		return a == b
	}
	return slices.EqualFunc(a.HostKeys, b.HostKeys, sameSigner) &&
		slices.EqualFunc(a.AuthorizedKeys, b.AuthorizedKeys, sameKey)
}

func sameTLS(a, b *tls.Config) bool { return sameServerTLS(a, b) && sameClientTLS(a, b) }

// sameClientTLS ignores the proxy's own certificate. That is renewed often, and a new one is used from the next
// connection.
func sameClientTLS(a, b *tls.Config) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.ServerName == b.ServerName && a.RootCAs.Equal(b.RootCAs)
}

func (r Rule) actsAlike(other Rule) bool {
	return slices.Equal(r.Clients, other.Clients) && slices.Equal(r.Terminals, other.Terminals) &&
		slices.Equal(r.Upstreams, other.Upstreams) && r.Policy.actsAlike(other.Policy)
}

// actsAlike compares two policies, ignoring their names, descriptions and warnings.
func (p *Policy) actsAlike(other *Policy) bool {
	if p == nil || other == nil {
		return p == other
	}
	refused := func(p *Policy) []codec.Option { return slices.Compact(slices.Sorted(slices.Values(p.RefuseOptions))) }
	return p.LimitWindow == other.LimitWindow && slices.Equal(refused(p), refused(other)) &&
		slices.EqualFunc(p.Outputs[:], other.Outputs[:], sameOutput)
}

func sameOutput(a, b Output) bool {
	if a.Map != nil && b.Map != nil && maps.Equal(a.Map.To, b.Map.To) {
		b.Map = a.Map
	}
	if a.Pager != nil && b.Pager != nil && samePager(a.Pager, b.Pager) {
		b.Pager = a.Pager
	}
	return a == b
}

func samePager(a, b *Pager) bool {
	samePrompt := func(x, y *regexp.Regexp) bool { return x.String() == y.String() && a.Sends[x] == b.Sends[y] }
	return a.Send == b.Send && slices.EqualFunc(a.Prompts, b.Prompts, samePrompt) &&
		slices.EqualFunc(a.Also, b.Also, samePrompt)
}
