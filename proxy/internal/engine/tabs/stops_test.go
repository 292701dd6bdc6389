package tabs

import (
	"testing"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

func TestAHostChangesTheUsualStops(t *testing.T) {
	var usual *Stops
	s := usual.Changed(ecma48.StopHere, 4, false).Changed(ecma48.NoStopHere, 9, false)
	if got := [...]int{s.After(1), s.After(4), s.Back(17, 1),
		s.Changed(ecma48.NoStops, 1, false).After(1)}; got != [...]int{4, 17, 4, 0} {
		t.Errorf("got %v", got)
	}
}
