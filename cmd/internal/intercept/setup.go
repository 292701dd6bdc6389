package intercept

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/policy"
)

// A Setup is the rules and routes that a config implies on this machine.
type Setup struct {
	plan
	obstacles []error
	Warnings  []string
}

// Prepare looks at the machine, and changes nothing.
func Prepare(routes []*policy.Route) (*Setup, error) {
	s := &Setup{plan: plan{targets: targetsOf(routes)}}
	devices, err := listDevices()
	if err != nil {
		return nil, err
	}
	s.bridges = findBridges(devices)
	for i := range s.targets {
		t := &s.targets[i]
		f := families[slices.IndexFunc(families, func(f family) bool { return f.holds(t.Network.Addr()) })]
		for _, name := range t.Interfaces {
			l, err := findLink(name, devices, s.bridges)
			if err != nil {
				return nil, err
			}
			t.links = append(t.links, l)
			s.noteObstacle(checkRouting(l, f, devices))
		}
	}
	chains, err := listChains()
	s.noteObstacle(err)
	s.loaded = loadedFamilies(chains)
	s.bridgeFirewall = slices.ContainsFunc(chains, func(c chain) bool {
		return !c.isOurs() && c.Family == "bridge" && c.Hook == "forward"
	})
	s.Warnings = warningsAbout(chains)
	if len(s.targets) == 0 && len(s.loaded) == 0 {
		return nil, errors.New("no route has the key intercept")
	}
	return s, nil
}

func loadedFamilies(chains []chain) (loaded []string) {
	for _, c := range chains {
		if c.isOurs() && !slices.Contains(loaded, c.Family) {
			loaded = append(loaded, c.Family)
		}
	}
	return loaded
}

func (s *Setup) noteObstacle(err error) {
	if err != nil && !slices.ContainsFunc(s.obstacles, func(known error) bool { return known.Error() == err.Error() }) {
		s.obstacles = append(s.obstacles, err)
	}
}

// Obstacles returns what would make [Setup.Apply] fail, each with what to do about it.
func (s *Setup) Obstacles() []error { return s.obstacles }

// String returns a file for nft, with the commands for the routes as comments.
func (s *Setup) String() string {
	var text strings.Builder
	for _, f := range s.families() {
		for _, args := range f.routeCommands("add") {
			fmt.Fprintln(&text, "# ip", strings.Join(args, " "))
		}
	}
	return text.String() + s.rules()
}

// Apply adds the routes that are missing, and then replaces the rules in one step. After an error nothing has changed.
func (s *Setup) Apply() (err error) {
	if len(s.obstacles) > 0 {
		return errors.Join(s.obstacles...)
	}
	var undo [][]string
	defer func() {
		for i := 0; err != nil && i < len(undo); i++ {
			_, undoErr := run("", "ip", undo[i]...)
			err = errors.Join(err, undoErr)
		}
	}()
	for _, f := range s.families() {
		for i, isPresent := range hasRoute(f) {
			if isPresent {
				continue
			}
			if _, err := run("", "ip", f.routeCommands("add")[i]...); err != nil {
				return err
			}
			undo = append(undo, f.routeCommands("delete")[i])
		}
	}
	_, err = run(s.rules(), "nft", "-f", "-")
	return err
}

// Remove takes away all that any [Setup.Apply] has added.
func Remove() error {
	chains, err := listChains()
	if err != nil {
		return err
	}
	var commands strings.Builder
	for _, family := range loadedFamilies(chains) {
		fmt.Fprintln(&commands, "delete table", family, tableName)
	}
	if _, err := run(commands.String(), "nft", "-f", "-"); err != nil {
		return err
	}
	for _, f := range families {
		for i, isPresent := range hasRoute(f) {
			if isPresent {
				_, failure := run("", "ip", f.routeCommands("delete")[i]...)
				err = errors.Join(err, failure)
			}
		}
	}
	return err
}

// AreMissing reports whether the rules for these routes are known not to be loaded. Without privileges only the routing
// rule can be seen, and not which hosts are intercepted.
func AreMissing(routes []*policy.Route) bool {
	p := plan{targets: targetsOf(routes)}
	for _, f := range p.families() {
		if rule, err := run("", "ip", f.flag, "rule", "show", "priority", routeTable); err == nil && rule == "" {
			return true
		}
		if _, err := listChains(); err != nil {
			continue
		}
		rules, _ := run("", "nft", "list", "chain", f.nft, tableName, "deliver") // a missing chain has no rules
		for _, t := range p.targetsIn(f) {
			// The prefix of a single host is listed as its address.
			host := strings.Replace(t.toHost(f), fmt.Sprintf("/%d ", t.Network.Addr().BitLen()), " ", 1)
			if !strings.Contains(rules, host+" "+t.toProxy(f)+" ") {
				return true
			}
		}
	}
	return false
}
