package intercept

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/internal/spelling"
)

// run returns the output of nft or ip. It also looks in /usr/sbin, which is not on an ordinary user's path.
func run(input, program string, args ...string) (string, error) {
	path, err := exec.LookPath(program)
	if err != nil {
		path, err = exec.LookPath("/usr/sbin/" + program)
	}
	if err != nil {
		packages := map[string]string{"nft": "nftables", "ip": "iproute2"}
		return "", fmt.Errorf("%s is not installed; install the package %s", program, packages[program])
	}
	var complaint strings.Builder
	command := exec.Command(path, args...)
	command.Stdin, command.Stderr = strings.NewReader(input), &complaint
	out, err := command.Output()
	switch why := strings.TrimSpace(complaint.String()); {
	case err == nil:
		return string(out), nil
	case strings.Contains(why, "not permitted"):
		return "", fmt.Errorf("%s is not permitted; run this as root", program)
	default:
		return "", fmt.Errorf("%s %s: %s", program, strings.Join(args, " "), cmp.Or(why, err.Error()))
	}
}

// A device is what ip says of an interface.
type device struct {
	Name     string `json:"ifname"`
	Master   string
	Address  string
	LinkInfo struct {
		Kind string `json:"info_kind"`
	}
	Addresses []struct{ Local netip.Addr } `json:"addr_info"`
}

func listDevices() (map[string]device, error) {
	out, err := run("", "ip", "-json", "-details", "address", "show")
	if err != nil {
		return nil, err
	}
	var all []device
	if err := json.Unmarshal([]byte(out), &all); err != nil {
		return nil, fmt.Errorf("cannot read the list of interfaces: %w", err)
	}
	devices := map[string]device{}
	for _, d := range all {
		devices[d.Name] = d
	}
	return devices, nil
}

func findBridges(devices map[string]device) (bridges []*bridge) {
	names := slices.Sorted(maps.Keys(devices))
	for _, name := range names {
		if devices[name].LinkInfo.Kind == "bridge" {
			ports := slices.DeleteFunc(slices.Clone(names),
				func(port string) bool { return devices[port].Master != name })
			bridges = append(bridges, &bridge{name, devices[name].Address, ports})
		}
	}
	return bridges
}

func findLink(name string, devices map[string]device, bridges []*bridge) (link, error) {
	d, exists := devices[name]
	if !exists {
		return link{}, fmt.Errorf("there is no interface %s; %s", name,
			spelling.Advice(name, slices.Sorted(maps.Keys(devices))))
	}
	for _, b := range bridges {
		if b.name == d.Master {
			return link{name, b}, nil
		}
	}
	return link{name: name}, nil
}

// checkRouting says what to do if packets of a family that arrive on a link would not be routed.
func checkRouting(l link, f family, devices map[string]device) error {
	hasAddress := slices.ContainsFunc(devices[l.routedOn()].Addresses, func(a struct{ Local netip.Addr }) bool {
		return f.holds(a.Local) && a.Local.IsGlobalUnicast()
	})
	if l.bridge != nil && !hasAddress {
		return fmt.Errorf("the bridge %s has no %s address; give it one in the hosts' subnet", l.routedOn(), f.name)
	}
	file, setting := "ipv4/conf/"+l.routedOn()+"/forwarding", "net.ipv4.conf.all.forwarding"
	if f.nft == "ip6" {
		file, setting = "ipv6/conf/all/forwarding", "net.ipv6.conf.all.forwarding"
	}
	if value, _ := os.ReadFile("/proc/sys/net/" + file); !bytes.HasPrefix(value, []byte("1")) {
		return fmt.Errorf("%s forwarding is off on %s; run sysctl -w %s=1, and keep that in /etc/sysctl.d",
			f.name, l.routedOn(), setting)
	}
	return nil
}

// A chain is what nft says of one.
type chain struct{ Family, Table, Name, Hook, Type string }

func (c chain) isOurs() bool { return c.Table == tableName }

func (c chain) String() string { return c.Family + " " + c.Table + " " + c.Name }

func listChains() (chains []chain, err error) {
	out, err := run("", "nft", "--json", "list", "chains")
	if err != nil {
		return nil, err
	}
	var listing struct{ Nftables []struct{ Chain *chain } }
	if err := json.Unmarshal([]byte(out), &listing); err != nil {
		return nil, fmt.Errorf("cannot read the list of chains: %w", err)
	}
	for _, entry := range listing.Nftables {
		if entry.Chain != nil {
			chains = append(chains, *entry.Chain)
		}
	}
	return chains, nil
}

var (
	mayDrop     = regexp.MustCompile(`\b(drop|reject|jump|goto)\b`)
	acceptsMark = regexp.MustCompile(mark + `.* accept`)
)

// warningsAbout returns what another table's chain may do to the proxy's packets, and how to prevent it.
func warningsAbout(chains []chain) (warnings []string) {
	for _, c := range chains {
		switch {
		case c.Family == "inet" && c.Table == "naoproxy" && c.Hook == "prerouting":
			warnings = append(warnings, "a redirect rule takes connections before they can be intercepted; "+
				"remove it with: nft delete chain "+c.String())
		case c.Hook == "input" && slices.Contains([]string{"ip", "ip6", "inet"}, c.Family):
			rules, _ := run("", "nft", "list", "chain", c.Family, c.Table, c.Name) // it may just have gone
			if mayDrop.MatchString(rules) && !acceptsMark.MatchString(rules) {
				warnings = append(warnings, fmt.Sprintf(
					"the chain %s may drop the proxy's packets; put this line first in it: %s accept", c, hasMark))
			}
		}
	}
	return warnings
}

// hasRoute reports, for each of a family's route commands, whether what it adds is there.
func hasRoute(f family) (present [2]bool) {
	route, _ := run("", "ip", f.flag, "route", "show", "table", routeTable) // a table that was never used is an error
	rule, _ := run("", "ip", f.flag, "rule", "show", "priority", routeTable)
	return [2]bool{strings.Contains(route, "local default"), strings.Contains(rule, "lookup "+routeTable)}
}
