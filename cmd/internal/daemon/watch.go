package daemon

import (
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	watchInterval = 500 * time.Millisecond
	// The files must be unchanged for this many checks in a row, so that a certificate and its key are loaded together.
	steadyLooks = 4
)

// A watch detects that the files read by the last load have changed, and have then stopped changing.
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
