package policy

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
)

func configFields(config *Config) fields {
	pick := func(n node, words ...string) string { return words[n.choice(words...)] }
	return fields{
		"log": func(n node) {
			n.read(fields{
				"level": func(n node) {
					if config.LogLevel = "warn"; n.word() != "warning" {
						config.LogLevel = pick(n, "info", "debug", "warn", "error")
					}
				},
				"format": func(n node) { config.LogFormat = pick(n, "text", "json") },
			})
		},
		"admin": func(n node) {
			n.read(fields{"listen": optional(func(n node) { config.Admin = n.listenAddress() })})
		},
		"drain_timeout": optional(func(n node) { config.DrainTimeout = n.durationOrOff() }),
		"routes": func(n node) {
			names := map[string]int{}
			for _, item := range n.items() {
				route := item.route()
				if line, taken := names[route.Name]; taken && route.Name != route.Listen.String() {
					item.fail(fmt.Sprintf("the name %q is already taken on line %d", route.Name, line))
				}
				names[route.Name] = item.yaml.Line
				config.Routes = append(config.Routes, route)
			}
		},
	}
}

func (n node) config() *Config {
	config := &Config{LogLevel: "info", LogFormat: "text", DrainTimeout: 30 * time.Second}
	n.read(configFields(config))
	if len(config.Routes) == 0 {
		n.fail("there are no routes: add one under routes, with listen and upstream")
	}
	return config
}

// A claim is an address that the config listens on.
type claim struct {
	host string // empty: every address
	at   node
}

func (n node) listenAddress() Address {
	address := n.address(ParseAddress)
	if address.Network == OriginalDestination {
		n.fail("original-destination is only for upstream")
	}
	host, port := address.split()
	if address.Network == "" || port == "0" {
		return address
	}
	claims := n.loader.claims[port]
	if i := slices.IndexFunc(claims, func(c claim) bool { return c.host == host || c.host == "" || host == "" }); i >= 0 {
		other := claims[i].at
		where := other.source.name
		if other.yaml.Line > 0 {
			where = fmt.Sprint("line ", other.yaml.Line)
		}
		n.fail(fmt.Sprintf("the address %s is already taken by %s (%s)", address, other.yaml.Value, where))
	} else {
		n.loader.claims[port] = append(claims, claim{host, n})
	}
	return address
}

func (n node) upstreamAddress() Address {
	address := n.address(ParseUpstream)
	if address.Network == Systemd {
		n.fail("systemd:NAME is only for listen")
	}
	return address
}

func (n node) address(parse func(string) (Address, error)) Address {
	text, ok := n.text()
	if !ok {
		return Address{}
	}
	address, err := parse(text)
	if err != nil {
		n.fail(err.Error())
	}
	if address.Network == Unix && address.Target[0] != '@' {
		address.Target = n.resolve(address.Target)
	}
	return address
}

// reaches reports whether dialling a would arrive at the listener.
func (a Address) reaches(listener Address) bool {
	host, port := a.split()
	listenHost, listenPort := listener.split()
	ip, _ := netip.ParseAddr(host)
	return a.Network != "" && port == listenPort && (host == listenHost || listenHost == "" && ip.IsLoopback())
}
