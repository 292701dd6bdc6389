package daemon

import (
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	watchInterval = 500 * time.Millisecond
	// Files must have been the same for so many looks, so that a certificate and its key arrive together.
	steadyLooks = 4
)

// A watch finds out when the files of the last attempt to load have changed, and have then stopped changing.
type watch struct {
	loaded, seen policy.Files
	steady       int
}

func newWatch(loaded policy.Files) watch { return watch{loaded: loaded, seen: loaded} }

func (w *watch) isDue() bool {
	now := w.loaded.Now()
	if now.Equal(w.seen) {
		w.steady++
	} else {
		w.steady = 0
	}
	w.seen = now
	return w.steady >= steadyLooks && !now.Equal(w.loaded)
}
