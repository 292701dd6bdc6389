package counters

import (
	"maps"
	"sync"
	"sync/atomic"

	"github.com/naoproxy/naoproxy/policy"
)

// Rule holds the counts for the clients that one rule matches.
type Rule struct {
	Opened, DialFailures atomic.Uint64
	Active               atomic.Int64
	Bytes                [2]atomic.Uint64 // by Direction
}

// Rules holds a route's counts by rule name. The empty name is for clients that match no rule.
type Rules struct {
	mu     sync.Mutex
	byName map[string]*Rule // replaced, never changed
}

// Keep drops the counts of all other rules. New rules start at zero, so that an alert sees their first failure.
func (r *Rules) Keep(rules []policy.Rule) {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept := map[string]*Rule{"": {}}
	for _, rule := range rules {
		kept[rule.Name] = &Rule{}
	}
	for name, counts := range r.byName {
		if kept[name] != nil {
			kept[name] = counts
		}
	}
	r.byName = kept
}

// Get returns the counts of a rule. Those of a rule that a reload has just removed are not kept.
func (r *Rules) Get(name string) *Rule {
	r.mu.Lock()
	defer r.mu.Unlock()
	if counts := r.byName[name]; counts != nil {
		return counts
	}
	return &Rule{}
}

// All returns the counts of every rule.
func (r *Rules) All() map[string]*Rule {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.byName)
}
