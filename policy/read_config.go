package policy

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

func (l *loader) configFields(config *Config) fields {
	pick := func(n node, words ...string) string { return words[n.Choice(words...)] }
	return fields{
		"log": func(n node) {
			n.Read(fields{
				"level": func(n node) {
					config.LogLevel = "warn"
					if n.Word() != "warning" {
						config.LogLevel = pick(n, "info", "debug", "warn", "error")
					}
				},
				"format": func(n node) { config.LogFormat = pick(n, "text", "json") },
			})
		},
		"admin": yamlfile.UnlessOff(func(n node) {
			n.Read(fields{
				"listen": yamlfile.Optional(func(n node) {
					config.Admin = listenAddress(n)
					if config.Admin.Network == SerialLine {
						n.Fail("the admin endpoint cannot be on a serial line")
					}
					l.claim(n, config.Admin, false)
				}),
				"control": yamlfile.UnlessOff(func(n node) { config.Control = l.controlPath(n) }),
			})
		}),
		"auto_reload":   yamlfile.Optional(func(n node) { config.AutoReload = n.Boolean() }),
		"drain_timeout": yamlfile.Optional(func(n node) { config.DrainTimeout = n.DurationOrOff() }),
		"defaults":      func(node) {}, // read first, wherever it stands
		"routes":        func(n node) { config.Routes = l.routes(n) },
	}
}

func (l *loader) controlPath(n node) string {
	text, ok := n.Text()
	if !ok {
		return ""
	}
	path := strings.TrimPrefix(text, "unix:")
	if path == "" || path[0] == '@' || path[0] == 0 {
		n.Fail("needs the path of a file: an abstract socket has no owner, so anyone could give orders")
		return ""
	}
	if _, err := netip.ParseAddrPort(path); err == nil || strings.HasPrefix(path, ":") ||
		strings.HasPrefix(path, "localhost:") {
		n.Fail("needs the path of a unix socket; no port takes orders")
		return ""
	}
	path = n.Resolve(path)
	checkFolderOf(n, path)
	l.claim(n, Address{Network: Unix, Target: path}, false)
	return path
}

func (l *loader) routes(n node) (routes []*Route) {
	names, places := map[string]int{}, map[*Route]map[string]node{}
	for _, item := range n.Items() {
		route, given := l.route(item)
		given[""] = item
		if line, taken := names[route.Name]; taken && route.Name != route.Listen.String() {
			item.Fail(fmt.Sprintf("the name %q is already taken on line %d", route.Name, line))
		}
		l.claim(given["listen"], route.Listen, route.hasName())
		names[route.Name] = item.Line()
		places[route] = given
		routes = append(routes, route)
	}
	for route, f := range findingsAmong(routes) {
		at, ok := places[route][f.key]
		if !ok {
			at = places[route][""]
		}
		at.Fail(f.message)
	}
	l.warnOfUnusedDefaults(routes)
	warnOfKeptKeyboards(routes, places)
	return routes
}

func (l *loader) config(n node) *Config {
	config := &Config{LogLevel: "info", LogFormat: "text", DrainTimeout: 30 * time.Second}
	problems := len(l.Problems)
	if defaults, ok := n.At("defaults"); ok {
		l.readDefaults(defaults)
	}
	n.Hinted(routeKeyNames(),
		"belongs in a route, as in routes: [{listen: 127.0.0.1:2323, upstream: 192.0.2.10}]").
		Read(l.configFields(config))
	if len(config.Routes) == 0 && len(l.Problems) == problems {
		n.Fail("there are no routes: add one under routes, with listen and upstream")
	}
	return config
}

// A claim is an address that the config listens on.
type claim struct {
	host     string // empty: every address
	at       node
	address  Address
	sharable bool // by routes that have names
}

func listenAddress(n node) Address {
	address := readAddress(n, ParseAddress)
	if address.Network == OriginalDestination {
		n.Fail(onlyForUpstream)
	}
	if address.Network == SharedRoute {
		n.Fail(routeForUpstream)
	}
	return address
}

func (l *loader) claim(n node, address Address, sharable bool) {
	host, port := address.split()
	if address.Network == "" || port == "0" {
		return
	}
	claims := l.claims[port]
	i := slices.IndexFunc(claims, func(c claim) bool { return hostCovers(c.host, host) || hostCovers(host, c.host) })
	if i < 0 {
		l.claims[port] = append(claims, claim{host, n, address, sharable})
		return
	}
	other := claims[i]
	if other.address == address && other.sharable && sharable {
		return
	}
	where := other.at.Source().Name
	if other.at.Line() > 0 {
		where = fmt.Sprint("line ", other.at.Line())
	}
	n.Fail(fmt.Sprintf("the address %s is already taken by %s (%s); routes can share one if each has a name, "+
		"and all spell it alike", address, other.at.Raw(), where))
}

func upstreamAddress(n node) Address {
	address := readAddress(n, ParseUpstream)
	if address.Network == Systemd {
		n.Fail(onlyForListen)
	}
	return address
}

func readAddress(n node, parse func(string) (Address, error)) Address {
	text, ok := n.Text()
	if !ok {
		return Address{}
	}
	address, err := parse(text)
	if err != nil {
		n.Fail(err.Error())
	}
	if address.Network == Unix && address.Target[0] != '@' || address.Network == SerialLine {
		address.Target = n.Resolve(address.Target)
	}
	return address
}

// reaches reports whether dialling a would arrive at the listener.
func (a Address) reaches(listener Address) bool {
	host, port := a.split()
	listenHost, listenPort := listener.split()
	ip, _ := netip.ParseAddr(host)
	return a.Network != "" && port == listenPort &&
		(host == listenHost || ip.IsLoopback() && hostCovers(listenHost, host))
}
