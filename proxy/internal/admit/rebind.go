package admit

import (
	"errors"
	"fmt"
	"slices"

	"github.com/naoproxy/naoproxy/internal/listeners"
	"github.com/naoproxy/naoproxy/policy"
)

// A rebinding is the change of listeners that one Apply makes. It can be undone until it is complete.
type rebinding struct {
	*Admitter
	assigned []*listener // one for each group of routes
	opened   []*listener
	unused   []*listener // old ones that no group keeps
	// released has the unused listeners that were closed early to free their port, and where each was bound.
	released map[*listener]policy.Address
}

// rebind finds or opens a listener for each group. After an error, the old listeners accept as before.
func (a *Admitter) rebind(groups [][]*policy.Route) (*rebinding, error) {
	r := &rebinding{
		Admitter: a, assigned: make([]*listener, len(groups)), unused: slices.Clone(a.listeners),
		released: map[*listener]policy.Address{},
	}
	for i, group := range groups {
		at := slices.IndexFunc(r.unused, func(l *listener) bool {
			return l.first().route.Listener() == group[0].Listener() && len(l.sockets) > 0 &&
				!listeners.FileIsGone(l.sockets)
		})
		if at >= 0 {
			r.assigned[i] = r.unused[at]
			r.unused = slices.Delete(r.unused, at, at+1)
		}
	}
	// An old port is given up only after all that can be opened without that has been.
	for _, mayRelease := range [...]bool{false, true} {
		for i, group := range groups {
			if r.assigned[i] != nil {
				continue
			}
			if err := r.open(i, group[0], mayRelease); err != nil {
				return nil, errors.Join(fmt.Errorf("cannot listen on %s: %w", group[0].Listen, err), r.undo())
			}
		}
	}
	return r, nil
}

// open leaves a group without a listener, and returns no error, if a release that is not yet allowed could help.
func (r *rebinding) open(group int, route *policy.Route, mayRelease bool) error {
	isBlocked := false
	for _, old := range r.unused {
		if bound, blocks := listeners.InTheWay(old.first().route.Listen, old.sockets, route.Listen); blocks {
			isBlocked = true
			if mayRelease {
				listeners.Close(old.sockets)
				r.released[old] = bound
			}
		}
	}
	sockets, err := r.listen(route)
	switch {
	case err == nil:
		r.assigned[group] = newListener(sockets)
		r.opened = append(r.opened, r.assigned[group])
	case !isBlocked || mayRelease:
		return err
	}
	return nil
}

// retire ends the listeners that no route uses. Their waiting clients may go on at one that has the same port.
func (r *rebinding) retire() {
	for _, old := range r.unused {
		for _, l := range r.opened {
			if _, samePort := listeners.InTheWay(old.first().route.Listen, old.sockets,
				l.first().route.Listen); samePort {
				old.successor.Store(l)
			}
		}
		old.remove()
	}
}

func (r *rebinding) undo() (failures error) {
	closeAll(r.opened)
	for old, bound := range r.released {
		route := *old.first().route
		route.Listen = bound
		sockets, err := r.listen(&route)
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("cannot listen on the old address %s again: %w", bound, err))
		}
		r.mu.Lock()
		old.sockets = sockets
		r.mu.Unlock()
		r.startAccepting(old)
	}
	return failures
}
