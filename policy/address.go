package policy

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/naoproxy/naoproxy/internal/visible"
)

// A Network is the kind of an [Address]. TCP and Unix are the names that package net uses.
type Network string

// The kinds of address.
const (
	TCP                 Network = "tcp"
	Unix                Network = "unix"
	SerialLine          Network = "serial"
	Systemd             Network = "systemd"              // a socket that systemd passes in; for listening only
	SharedRoute         Network = "route"                // another route's shared console; upstream only
	OriginalDestination Network = "original-destination" // where a redirected client was going; upstream only
)

// An Address is a place to listen on or connect to.
type Address struct {
	Network Network
	Target  string // HOST:PORT, a path or a socket's name
}

// String returns the address as a file spells it.
func (a Address) String() string {
	switch a.Network {
	case Unix, Systemd, SerialLine, SharedRoute:
		return string(a.Network) + ":" + a.Target
	case OriginalDestination:
		return string(a.Network)
	default:
		return a.Target
	}
}

const telnetPort = 23

// ParseAddress reads HOST:PORT, unix:PATH, serial:PATH, systemd:NAME, route:NAME or original-destination.
func ParseAddress(text string) (Address, error) { return parseAddress(text, 0) }

// ParseUpstream is [ParseAddress] for a Telnet host, whose port is 23 if it is left out.
func ParseUpstream(text string) (Address, error) { return parseAddress(text, telnetPort) }

func parseAddress(text string, defaultPort int) (Address, error) {
	scheme, rest, hasScheme := strings.Cut(text, ":")
	switch network := Network(strings.ToLower(scheme)); {
	case network == OriginalDestination && !hasScheme:
		return Address{Network: network}, nil
	// Digits after the colon are a port, so this is a host that is named serial or route.
	case (network == SerialLine || network == SharedRoute) && digitsOnly.MatchString(rest):
	case (network == Unix || network == Systemd || network == SerialLine || network == SharedRoute) && hasScheme:
		if rest == "" {
			return Address{}, fmt.Errorf("%q needs a path or name after the colon", text)
		}
		return Address{Network: network, Target: rest}, nil
	}
	if strings.HasPrefix(text, "/") {
		return Address{}, fmt.Errorf("%q is a path: write serial:%s for a serial line, or unix:%[2]s for a socket",
			text, visible.Line(text))
	}
	if host, isURL := strings.CutPrefix(rest, "//"); isURL {
		return Address{}, fmt.Errorf("%q is a URL: write %s", text, visible.Line(strings.TrimSuffix(host, "/")))
	}
	target, err := parseHostPort(text, defaultPort)
	if err != nil {
		return Address{}, fmt.Errorf("%q is not an address: %w", text, err)
	}
	return Address{Network: TCP, Target: target}, nil
}

var (
	hostName   = regexp.MustCompile(`^[\w.-]*$`)
	digitsOnly = regexp.MustCompile(`^[\d.]+$`)
)

func parseHostPort(text string, defaultPort int) (string, error) {
	if _, err := strconv.ParseUint(text, 10, 16); err == nil && defaultPort == 0 {
		return "", fmt.Errorf("write 127.0.0.1:%s for this machine alone, or :%[1]s for every address", text)
	} else if err == nil {
		return "", fmt.Errorf("write HOST:PORT, such as 127.0.0.1:%s", text)
	}
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		if defaultPort == 0 {
			return "", errors.New(`write HOST:PORT, such as 127.0.0.1:2323 or "[::1]:2323"`)
		}
		host, port = strings.Trim(text, "[]"), strconv.Itoa(defaultPort)
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.String()
	} else if host = strings.ToLower(host); !hostName.MatchString(host) || digitsOnly.MatchString(host) {
		return "", errors.New("the host is neither a name nor an IP address")
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return "", errors.New("the port must be a number up to 65535")
	}
	if defaultPort != 0 && (host == "" || number == 0) {
		return "", errors.New("a connection needs a host, and a port from 1 to 65535")
	}
	return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
}

// split returns the host and port of a TCP address. For any other kind, the whole address is returned as the port.
func (a Address) split() (host, port string) {
	if a.Network != TCP {
		return "", a.String()
	}
	host, port, _ = net.SplitHostPort(a.Target)
	switch host {
	case "localhost":
		return "127.0.0.1", port
	case "::":
		return "", port
	}
	return host, port
}

// hostCovers reports whether a socket that listens on one host address also receives connections for another. An empty
// host means every address.
func hostCovers(listening, other string) bool {
	isIPv6 := strings.Contains(other, ":")
	return listening == other || listening == "" || listening == "0.0.0.0" && !isIPv6
}

// Networks is a set of IP addresses.
type Networks []netip.Prefix

// Contains reports whether addr is in one of the networks.
func (n Networks) Contains(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(n, func(p netip.Prefix) bool { return p.Contains(addr) })
}

func (n Networks) covers(others ...netip.Prefix) bool {
	for _, other := range others {
		if !slices.ContainsFunc(n, func(p netip.Prefix) bool {
			return p.Bits() <= other.Bits() && p.Contains(other.Addr())
		}) {
			return false
		}
	}
	return true
}

// ParseNetwork reads a network such as 192.0.2.0/24, or a single address.
func ParseNetwork(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
		prefix = netip.PrefixFrom(addr, addr.BitLen())
	} else if err != nil {
		return prefix, fmt.Errorf("%q is not an IP address or a network such as 192.0.2.0/24", text)
	}
	if prefix.Addr().Is4In6() && prefix.Bits() >= 96 {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
	}
	return prefix.Masked(), nil
}

// A Destination is a set of hosts that an intercepting route may dial.
type Destination struct {
	Network netip.Prefix
	Port    uint16 // zero: any port
}

// Contains reports whether target is one of the destinations.
func (d Destination) Contains(target netip.AddrPort) bool {
	return Networks{d.Network}.Contains(target.Addr()) && (d.Port == 0 || d.Port == target.Port())
}

func (d Destination) overlaps(other Destination) bool {
	return d.Network.Overlaps(other.Network) && (d.Port == 0 || other.Port == 0 || d.Port == other.Port)
}

// String returns the destination as a file spells it.
func (d Destination) String() string {
	if d.Port == 0 {
		return d.Network.String()
	}
	return net.JoinHostPort(d.Network.String(), strconv.Itoa(int(d.Port)))
}

func parseDestination(text string) (Destination, error) {
	var port uint64
	if host, portText, err := net.SplitHostPort(text); err == nil {
		port, err = strconv.ParseUint(portText, 10, 16)
		if err != nil || port == 0 {
			return Destination{}, fmt.Errorf("the port in %q must be a number from 1 to 65535", text)
		}
		text = host
	}
	network, err := ParseNetwork(text)
	return Destination{Network: network, Port: uint16(port)}, err
}
