package render

import (
	"cmp"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

// stops are the horizontal ones.
type stops struct {
	given  tabs.Stops
	byHost *tabs.Stops // nil unless the host has changed one
	fixed  bool        // the host's do not count
	vt52   bool        // so ESC H means home
}

// assign ignores the stops that the host sets if the policy or a negotiation gives stops, or if tabs do not move the
// cursor.
func (s *stops) assign(outcomes *policy.Outcomes) {
	given, tab := outcomes[codec.NAOHTS.NAOIndex()].Value, outcomes[codec.NAOHTD.NAOIndex()].Value.Kind
	s.given = tabs.New(given, tabs.DefaultWidth)
	s.fixed = given.IsSpecific() || tab == codec.Space || tab == codec.Discard
	if s.fixed {
		s.byHost = nil
	}
}

func (s *stops) inForce() *tabs.Stops { return cmp.Or(s.byHost, &s.given) }

func (s *stops) obey(op ecma48.Op, column int) {
	switch {
	case op.Kind == ecma48.DefaultStops, op.Kind == ecma48.Reset, op.Kind == ecma48.VT52:
		s.byHost = nil
		s.vt52 = op.Kind == ecma48.VT52
	case s.fixed:
	case op.Kind == ecma48.ClearStops, op.Kind == ecma48.ChangeStops, op.Kind == ecma48.SetStop && !s.vt52:
		s.byHost = s.byHost.Changed(op.N, column+1, false)
		s.vt52 = false
	}
}
