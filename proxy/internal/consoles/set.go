// Package consoles knows which shared consoles exist, and what a reload does to them.
package consoles

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/internal/logqueue"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/capture"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
)

// Options are what consoles work with.
type Options struct {
	Log    *logqueue.Queue
	Dialer dial.Dialer
	Files  *capture.Pool // for their logs
}

// A Set is the consoles of the routes that are served. It is safe for concurrent use.
type Set struct {
	options  Options
	applying sync.Mutex // held through a whole Apply
	inOrder  []*Console // of their routes; guarded by applying

	mu       sync.Mutex
	byName   map[string]*Console // it is replaced, never changed
	logCheck *time.Timer         // nil while there are no consoles
}

// NewSet returns a set with no consoles.
func NewSet(options Options) *Set { return &Set{options: options} }

// Apply gives each shared route its console, and closes the others. Those close first, to free their lines.
//
// History and clients belong to a route's name. A connection may pass to a new name with the same host, since closing
// it can halt a machine.
func (s *Set) Apply(routes []*policy.Route, figuresOf func(route string) *counters.Route) {
	s.applying.Lock()
	defer s.applying.Unlock()
	named := map[string]*policy.Route{}
	for _, route := range routes {
		named[route.Name] = route
	}
	shared := slices.DeleteFunc(slices.Clone(routes), func(r *policy.Route) bool { return !r.OwnsConsole() })
	kept, spare := map[string]*Console{}, []*Console(nil)
	for _, old := range s.inOrder {
		if route := named[old.Route().Name]; route != nil && route.OwnsConsole() && old.Route().SameHost(route) {
			kept[route.Name] = old
			old.dismissStrays(named)
		} else {
			spare = append(spare, old)
		}
	}
	for _, route := range shared {
		i := slices.IndexFunc(spare, func(old *Console) bool {
			return kept[route.Name] == nil && old.Route().SameHost(route)
		})
		if i >= 0 {
			spare[i].Disown(whyGone(spare[i], named))
			kept[route.Name] = spare[i]
			spare = slices.Delete(spare, i, i+1)
		}
	}
	var closing sync.WaitGroup // each reads its host a last time, which takes a moment
	for _, old := range spare {
		closing.Go(func() { old.close(whyGone(old, named)) })
	}
	closing.Wait()

	s.inOrder = nil
	for _, route := range shared {
		if console := kept[route.Name]; console != nil {
			console.configure(route, figuresOf(route.Name))
		} else {
			kept[route.Name] = start(s.options, route, figuresOf(route.Name))
		}
		s.inOrder = append(s.inOrder, kept[route.Name])
	}
	s.replace(kept)
}

func whyGone(old *Console, named map[string]*policy.Route) string {
	switch route := named[old.Route().Name]; {
	case len(named) == 0:
		return "shutdown"
	case route == nil:
		return "a reload has removed this console"
	case !route.OwnsConsole():
		return "a reload has stopped sharing this console"
	}
	return "a reload has given this console another host"
}

// A log that has been moved away is recreated, even while its console is quiet.
const logCheckInterval = time.Second

func (s *Set) replace(byName map[string]*Console) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byName = byName
	if s.logCheck != nil {
		s.logCheck.Stop()
		s.logCheck = nil
	}
	if len(byName) > 0 {
		s.logCheck = time.AfterFunc(logCheckInterval, s.checkLogs)
	}
}

func (s *Set) checkLogs() {
	s.CheckLogs()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.logCheck != nil {
		s.logCheck.Reset(logCheckInterval)
	}
}

// CheckLogs recreates each log that has been moved or deleted. It does so in the background.
func (s *Set) CheckLogs() {
	for _, console := range s.current() {
		if log := console.log.Load(); log != nil {
			log.Check()
		}
	}
}

func (s *Set) current() map[string]*Console {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byName
}

// Get returns the console that a route's clients get, or nil.
func (s *Set) Get(route *policy.Route) *Console { return s.current()[route.Console()] }

// All returns the consoles, by name.
func (s *Set) All() (all []*Console) {
	byName := s.current()
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[name])
	}
	return all
}

// Close is the last call, after a drain.
func (s *Set) Close() { s.Apply(nil, nil) }
