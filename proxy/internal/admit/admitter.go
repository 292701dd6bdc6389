// Package admit listens, applies access rules and limits, does handshakes and settles the route.
// For each client that it lets in, it yields two connections and a policy.
package admit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/consoles"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
)

// Options are what an [Admitter] works with.
type Options struct {
	Log      *logqueue.Queue
	Listen   func(policy.Address) ([]net.Listener, error)
	Dialer   dial.Dialer
	Consoles *consoles.Set
	// Serve takes over a client, and must see to it that [Client.Finish] and [Client.Release] are called.
	Serve func(client *Client, start core.Client)
	// TurnedAway is told of each client that is refused, or whose host cannot be reached. It must not block.
	TurnedAway func(client *Client, why string)
}

// An Admitter admits the clients of a set of routes. It is safe for concurrent use.
type Admitter struct {
	options      Options
	lastID       atomic.Uint64
	running      sync.WaitGroup  // accept loops, and clients from accept to release
	aborted      context.Context // done when a shutdown runs out of time
	closed       context.Context // done soon after a drain begins, for the clients that have no session yet
	abort, close context.CancelFunc
	ownDials     sync.Map // a set of ownDial

	applying sync.Mutex // held through a whole Apply or Close, which may wait for a name or a device
	draining bool

	mu        sync.Mutex  // held briefly; writers hold applying as well
	listeners []*listener // in the order of the routes
	accounts  map[string]*account
}

// New returns an admitter with no routes.
func New(options Options) *Admitter {
	a := &Admitter{options: options}
	a.aborted, a.abort = context.WithCancel(context.Background())
	a.closed, a.close = context.WithCancel(a.aborted)
	return a
}

// Apply serves these routes in place of any others. After an error, nothing has changed.
func (a *Admitter) Apply(routes []*policy.Route) error {
	a.applying.Lock()
	defer a.applying.Unlock()
	if a.draining {
		return errors.New("the server has shut down")
	}
	for _, route := range routes {
		if runtime.GOOS != "linux" && (route.Listen.Network == policy.SerialLine ||
			route.Upstream.Network == policy.SerialLine) {
			return fmt.Errorf("route %q: serial lines need Linux", route.Name)
		}
	}
	groups := byListener(routes)
	change, err := a.rebind(groups)
	if err != nil {
		return err
	}
	closeAll(change.unused)
	a.assign(routes, groups, change.assigned)
	change.retire()
	for _, l := range change.opened {
		a.startAccepting(l)
	}
	a.warnOfMissingLines(routes)
	return nil
}

// byListener groups routes by listener, in their original order. A route without a name never shares a listener.
func byListener(routes []*policy.Route) (groups [][]*policy.Route) {
	places := map[string]int{}
	for _, route := range routes {
		i, shares := places[route.Listener()]
		if !shares || route.Name == route.Listen.String() || route.Name == groups[i][0].Name {
			i = len(groups)
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], route)
		if route.Name != route.Listen.String() {
			places[route.Listener()] = i
		}
	}
	return groups
}

func (a *Admitter) assign(routes []*policy.Route, groups [][]*policy.Route, listeners []*listener) {
	accounts := a.accountsFor(routes, groups, listeners)
	for _, route := range routes {
		accounts[route.Name].counters.Rules.Keep(route.Rules)
	}
	a.mu.Lock()
	a.accounts = accounts
	a.mu.Unlock()
	a.options.Consoles.Apply(routes, func(name string) *counters.Route { return &accounts[name].counters })
	for i, l := range listeners {
		var choices []choice
		for _, route := range groups[i] {
			choices = append(choices, choice{
				route: route, account: accounts[route.Name], console: a.options.Consoles.Get(route),
			})
		}
		l.current.Store(&offer{choices: choices})
		a.configure(l)
		l.checkAttachment()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listeners = listeners
}

// accountsFor also drops the accounts of routes that are gone, which keeps metric labels bounded.
func (a *Admitter) accountsFor(
	routes []*policy.Route, groups [][]*policy.Route, listeners []*listener,
) map[string]*account {
	named, accounts := map[string]bool{}, map[string]*account{}
	for _, route := range routes {
		named[route.Name] = true
	}
	for name, old := range a.accounts {
		if named[name] || old.inUse() {
			accounts[name] = old
		}
	}
	for i, group := range groups {
		for _, route := range group {
			if accounts[route.Name] != nil {
				continue
			}
			accounts[route.Name] = &account{places: newPlaces()}
			// When a route is only renamed, its open sessions still count against its limits.
			old := listeners[i].current.Load()
			if old != nil && len(old.choices) == 1 && !named[old.choices[0].route.Name] &&
				(len(group) == 1 || route.Upstream == old.choices[0].route.Upstream) {
				accounts[route.Name].places = old.choices[0].account.places
			}
		}
	}
	return accounts
}

// Addrs returns the addresses that are listened on, in the order of the routes.
func (a *Admitter) Addrs() (addrs []net.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, l := range a.listeners {
		for _, socket := range l.sockets {
			addrs = append(addrs, socket.Addr())
		}
	}
	return addrs
}

// Listening reports whether every route has its sockets.
func (a *Admitter) Listening() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return !slices.ContainsFunc(a.listeners, func(l *listener) bool { return len(l.sockets) == 0 })
}

// Counters yields the figures of every route that is served or still has sessions, by name.
func (a *Admitter) Counters(yield func(name string, figures *counters.Route) bool) {
	a.mu.Lock()
	accounts := a.accounts // it is replaced, never changed
	a.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(accounts)) {
		if !yield(name, &accounts[name].counters) {
			return
		}
	}
}

// A drain does not wait for handshakes, except for this short time, which lets a nearly finished one complete.
const lastHandshake = 250 * time.Millisecond

// Close stops accepting. The channel is closed once every client has been released.
func (a *Admitter) Close() <-chan struct{} {
	a.applying.Lock()
	defer a.applying.Unlock()
	closeAll(a.listeners)
	a.draining = true

	time.AfterFunc(lastHandshake, a.close)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listeners = nil
	released := make(chan struct{})
	go func() {
		a.running.Wait()
		close(released)
	}()
	return released
}

// Abort closes the clients that are still being admitted.
func (a *Admitter) Abort() { a.abort() }
