package intercept

import (
	"fmt"
	"net"
	"slices"
	"strings"
)

const (
	isSYN   = "tcp flags syn / syn,ack"
	hasMark = "meta mark & " + mark + " == " + mark
	setMark = "meta mark set meta mark | " + mark
)

// A script is the text that nft loads in one transaction.
type script struct{ strings.Builder }

// table replaces the rules of our table in a family. The elements of its sets are kept.
func (s *script) table(family string, body func()) {
	fmt.Fprintf(s, "add table %s %s\nflush table %[1]s %[2]s\ntable %[1]s %[2]s {\n", family, tableName)
	body()
	s.WriteString("}\n")
}

func (s *script) block(title string, lines ...string) {
	fmt.Fprintf(s, "\t%s {\n", title)
	for _, line := range lines {
		fmt.Fprintf(s, "\t\t%s\n", line)
	}
	s.WriteString("\t}\n")
}

// connections declares a set of connections that packets add to.
func (s *script) connections(name string, f family, timeout string) {
	s.block("set "+name, fmt.Sprintf("type %s . inet_service . %[1]s . inet_service", f.addressType),
		"flags dynamic,timeout", "timeout "+timeout, "size 1000000")
}

// connection and answered are a packet's key in such a set, and the key of the packets that answer it.
func (f family) connection() string {
	return fmt.Sprintf("%s saddr . tcp sport . %[1]s daddr . tcp dport", f.nft)
}

func (f family) answered() string {
	return fmt.Sprintf("%s daddr . tcp dport . %[1]s saddr . tcp sport", f.nft)
}

func (t target) toHost(f family) string {
	return fmt.Sprintf("%s daddr %s tcp dport %d", f.nft, t.Network, t.Port)
}

// newConnection matches the first packet of a connection that is to be intercepted.
func (t target) newConnection(f family, arrivesOn string) string {
	var except []string
	for _, network := range t.Except {
		if f.holds(network.Addr()) {
			except = append(except, network.String())
		}
	}
	match := fmt.Sprintf("iifname %q %s %s", arrivesOn, t.toHost(f), isSYN)
	if len(except) > 0 {
		match += fmt.Sprintf(" %s saddr != { %s }", f.nft, strings.Join(except, ", "))
	}
	return match
}

func (t target) toProxy(f family) string {
	return "tproxy to " + net.JoinHostPort(f.loopback, t.proxyPort)
}

func (p plan) rules() string {
	var s script
	for _, f := range p.families() {
		s.table(f.nft, func() { p.routerChains(&s, f) })
	}
	if len(p.usedBridges()) > 0 || slices.Contains(p.loaded, "bridge") {
		s.table("bridge", func() { p.bridgeChains(&s) })
	}
	return s.String()
}

func (p plan) routerChains(s *script, f family) {
	var deliver, reused, allowed, quiet []string
	for _, t := range p.targetsIn(f) {
		deliver = append(deliver, t.toHost(f)+" "+t.toProxy(f)+" accept")
		if t.RefuseWhenDown {
			deliver = append(deliver, t.toHost(f)+" reject with tcp reset")
		}
		reused = append(reused, t.toHost(f)+" "+t.toProxy(f)+" drop")
		for _, l := range t.links {
			match := t.newConnection(f, l.routedOn())
			if !t.RefuseWhenDown {
				match += " " + f.connection() + " != @missed"
			}
			if rule := match + " goto hand_over"; !slices.Contains(allowed, rule) {
				allowed = append(allowed, rule)
			}
		}
	}
	for _, b := range p.usedBridges() {
		quiet = append(quiet, fmt.Sprintf("oifname %q %s type %s drop", b.name, f.icmp, f.redirect))
	}

	s.connections("missed", f, "10s")
	s.block("chain hand_over",
		"# A destination that the gateway rewrites is not the one that the client asked for.",
		"ct status dnat accept",
		setMark+" dup to "+f.loopback+" device lo drop")
	s.block("chain deliver", append(deliver,
		"# The proxy is not listening. The client will repeat its SYN, and that one goes to the host.",
		"add @missed { "+f.connection()+" } drop")...)
	s.block("chain reused", append([]string{
		"# The kernel does not forward a SYN that matches a closed socket. This removes the socket,",
		"# so that the repeated SYN gets to the firewall.",
		"socket wildcard 0 return",
	}, reused...)...)
	s.block("chain divert", "type filter hook prerouting priority -50",
		"iif lo "+hasMark+" "+isSYN+" goto deliver",
		"iif lo accept",
		"meta l4proto != { tcp, "+f.icmp+" } accept",
		"socket wildcard 1 accept",
		isSYN+" socket transparent 1 jump reused",
		"socket transparent 1 "+setMark)
	s.block("chain allowed", append([]string{"type filter hook postrouting priority 50"}, allowed...)...)
	if len(quiet) > 0 {
		s.block("chain no_redirects", append([]string{
			"type filter hook output priority 0",
			"# Routing a packet back into its bridge would tell the client of a shorter way.",
		}, quiet...)...)
	}
}

// bridgeChains lifts the frames of intercepted connections out of the bridge, so that they are routed. All other
// frames are bridged as before.
func (p plan) bridgeChains(s *script) {
	var lift, judge, follow []string
	for _, f := range families {
		flows, judged := "flows_"+f.nft, "judged_"+f.nft
		s.connections(flows, f, "1d")
		s.connections(judged, f, "10s")
		for _, t := range p.targetsIn(f) {
			for _, l := range t.links {
				if l.bridge == nil {
					continue
				}
				match := t.newConnection(f, l.name)
				if p.bridgeFirewall {
					// A bridge cannot copy a frame, so the first SYN only shows that its firewall lets it through.
					judge = append(judge, fmt.Sprintf("%s add @%s { %s } drop", match, judged, f.connection()))
					match += fmt.Sprintf(" %s @%s", f.connection(), judged)
				}
				lift = append(lift, match+" "+l.bridge.takeFrame())
			}
			note := fmt.Sprintf(" update @%s { %s }", flows, f.answered())
			fromHost := fmt.Sprintf("%s saddr %s tcp sport %d", f.nft, t.Network, t.Port)
			follow = append(follow, t.toHost(f)+" "+isSYN+note, fromHost+" tcp flags syn"+note)
		}
		follow = append(follow, fmt.Sprintf("%s @%s update @%[2]s { %[1]s }", f.answered(), flows))
	}
	lift = append(lift, isSYN+" accept")
	// These are for every bridge, since an open session may be on one that the config no longer names.
	for _, b := range p.bridges {
		for _, port := range b.ports {
			for _, f := range families {
				lift = append(lift, fmt.Sprintf("iifname %q %s @flows_%s %s", port, f.connection(), f.nft,
					b.takeFrame()))
			}
		}
	}
	s.block("chain lift", append([]string{"type filter hook prerouting priority -200"}, lift...)...)
	s.block("chain judge", append([]string{"type filter hook forward priority 2000"}, judge...)...)
	s.block("chain follow", append([]string{
		"type filter hook output priority 0",
		"# What answers the gateway's own packets has to come back to it.",
	}, follow...)...)
}

func (b *bridge) takeFrame() string {
	return "meta pkttype set host ether daddr set " + b.mac + " accept"
}

// routeCommands returns the arguments of ip that add, or delete, the local route of marked packets.
func (f family) routeCommands(verb string) [][]string {
	return [][]string{
		{f.flag, "route", verb, "local", "default", "dev", "lo", "table", routeTable},
		{f.flag, "rule", verb, "priority", routeTable, "fwmark", mark + "/" + mark, "lookup", routeTable},
	}
}
