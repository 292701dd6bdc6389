// Package intercept turns the intercept keys of a config into nftables rules and routes, and loads or removes them.
//
// The first packet of a connection goes through the gateway's forward chain as it always did, so the firewall still
// decides. Only on its way out is it handed to the proxy, as a copy through the loopback interface.
package intercept

import (
	"net"
	"net/netip"
	"slices"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	tableName = "naoproxy_intercept"
	// Packets with this bit of the mark are delivered locally. The other bits are left as they are.
	mark = "0x02000000"
	// This is the number of the routing table, and the priority of the rule that selects it.
	routeTable = "652"
)

// A family is IPv4 or IPv6, with the words that nft and ip use for it.
type family struct {
	nft, flag, name, loopback, addressType, icmp, redirect string
	holds                                                  func(netip.Addr) bool
}

var families = []family{
	{"ip", "-4", "IPv4", "127.0.0.1", "ipv4_addr", "icmp", "redirect", netip.Addr.Is4},
	{"ip6", "-6", "IPv6", "::1", "ipv6_addr", "icmpv6", "nd-redirect", netip.Addr.Is6},
}

// A link is an interface on which clients arrive.
type link struct {
	name   string
	bridge *bridge // that it is a port of; nil if none
}

type bridge struct {
	name, mac string
	ports     []string
}

// routedOn returns the interface that the IP layer sees packets arrive on.
func (l link) routedOn() string {
	if l.bridge != nil {
		return l.bridge.name
	}
	return l.name
}

// A target is one entry of allow_upstreams, with what its route says about it.
type target struct {
	policy.Destination
	*policy.Intercept
	proxyPort string
	links     []link
}

// A plan is what a config implies on one machine.
type plan struct {
	targets []target
	bridges []*bridge // all that the machine has
	// loaded has the nftables families in which our table exists already. They are kept, since open sessions need them.
	loaded         []string
	bridgeFirewall bool // another table filters bridged frames
}

func (p plan) targetsIn(f family) []target {
	return slices.DeleteFunc(slices.Clone(p.targets), func(t target) bool { return !f.holds(t.Network.Addr()) })
}

func (p plan) families() []family {
	return slices.DeleteFunc(slices.Clone(families), func(f family) bool {
		return len(p.targetsIn(f)) == 0 && !slices.Contains(p.loaded, f.nft)
	})
}

// usedBridges returns the bridges that clients arrive through.
func (p plan) usedBridges() (used []*bridge) {
	for _, t := range p.targets {
		for _, l := range t.links {
			if l.bridge != nil && !slices.Contains(used, l.bridge) {
				used = append(used, l.bridge)
			}
		}
	}
	return used
}

func targetsOf(routes []*policy.Route) (targets []target) {
	for _, route := range routes {
		if route.Intercept == nil {
			continue
		}
		_, port, _ := net.SplitHostPort(route.Listen.Target)
		for _, destination := range route.AllowUpstreams {
			targets = append(targets, target{Destination: destination, Intercept: route.Intercept, proxyPort: port})
		}
	}
	return targets
}
