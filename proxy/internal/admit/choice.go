package admit

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/consoles"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
)

// A choice is one route of a listener, with the state that survives reloads.
type choice struct {
	route   *policy.Route
	account *account
	console *consoles.Console     // nil unless the host is shared
	entry   *policy.AuthorizedKey // that lets an SSH client in, once that is known
}

func (a *admission) adopt(c choice) {
	a.Route = c.route
	a.account = c.account
	a.console = c.console
	if c.entry != nil {
		a.Who = escaped(c.entry.Comment)
	}
}

func named(choices []choice, name string) int {
	return slices.IndexFunc(choices, func(c choice) bool { return strings.EqualFold(c.route.Name, name) })
}

// choose settles the client's route. One that it may not use is treated as one that does not exist.
func (a *admission) choose() *refusal {
	a.judgedBy = a.offerNow()
	permitted, refused := a.verdict(a.judgedBy, a.identity.key)
	if refused != nil {
		return refused
	}
	i := 0
	if a.applicant.hadChoice = len(a.judgedBy.choices) > 1; a.applicant.hadChoice {
		i = named(permitted, a.identity.user)
	}
	if i < 0 {
		return a.offerMenu(permitted)
	}
	return a.enter(permitted[i])
}

// These limit the clients at a listener's menu. None of them is ever evicted, so one address may use only half of the
// places.
const maxAtMenu, maxAtMenuPerClient = 256, 128

func (a *admission) offerMenu(permitted []choice) *refusal {
	atMenu, _ := a.listener.atMenu.reserve(a.addrs.client.Addr(), maxAtMenu, maxAtMenuPerClient)
	if atMenu == nil {
		return &refusal{
			counters.Menu, errors.New("too many clients are at the menu"),
			"too many clients are choosing; try again later",
		}
	}
	defer atMenu.free()
	a.listener.handshakes.Remove(a)
	defer time.AfterFunc(menu.Deadline+linger, func() { _ = a.accepted.Close() }).Stop() // in case a write never ends
	items := make([]menu.Item, len(permitted))
	for i, c := range permitted {
		items[i] = menu.Item{Name: c.route.Name, Description: c.route.Description}
	}
	e := a.end
	picked, early, err := menu.Ask(menu.Line{
		Conn: e.conn, Telnet: e.telnet, Echo: e.echoes || e.printMenu != nil, Print: e.printMenu,
	}, items)
	if err != nil {
		return &refusal{counters.Menu, err, err.Error()}
	}
	a.start.Early = early
	// The routes and the keys may have changed while the client made up its mind.
	a.applicant.route = items[picked].Name
	return a.enterAgain()
}
