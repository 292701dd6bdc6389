// Package consoles knows which shared consoles exist, and what a reload does to them.
package consoles

import (
	"maps"
	"slices"
	"sync"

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

	mu     sync.Mutex
	byName map[string]*Console // it is replaced, never changed
}

// NewSet returns a set with no consoles.
func NewSet(options Options) *Set { return &Set{options: options} }

// Apply gives each shared route its console, and closes the others. Those close first, to free their lines.
func (s *Set) Apply(routes []*policy.Route, figuresOf func(route string) *counters.Route) {
	s.applying.Lock()
	defer s.applying.Unlock()
	shared := slices.DeleteFunc(slices.Clone(routes), func(r *policy.Route) bool { return !r.OwnsConsole() })
	left, kept := maps.Clone(s.current()), map[string]*Console{}
	claim := func(route *policy.Route, name string) {
		if old := left[name]; old != nil && kept[route.Name] == nil && old.Route().SameHost(route) {
			kept[route.Name] = old
			delete(left, name)
		}
	}
	for _, route := range shared {
		claim(route, route.Name)
	}
	for _, route := range shared { // that may have been renamed
		for name := range left {
			claim(route, name)
		}
	}
	for _, old := range left {
		old.close()
	}
	for _, route := range shared {
		if console := kept[route.Name]; console != nil {
			console.configure(route, figuresOf(route.Name))
		} else {
			kept[route.Name] = start(s.options, route, figuresOf(route.Name))
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byName = kept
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
