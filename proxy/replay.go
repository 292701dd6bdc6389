package proxy

import (
	"io"
	"slices"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/replay"
)

// Replay plays what the ends of a trace sent through sessions under p, and writes the trace that results.
// It opens no socket and never sleeps. A nil policy is the default one. With check, the first difference from what
// the trace says that the proxy sent is an error. An error about a line is a [policy.Problem], whose File is name.
func Replay(out io.Writer, name string, trace io.Reader, p *policy.Policy, check bool) error {
	options := ReplayOptions{Policy: p}
	if check {
		options.Check = []policy.Direction{policy.ToClient, policy.ToHost}
	}
	_, err := ReplayWith(out, name, trace, options)
	return err
}

// ReplayOptions are the settings of [ReplayWith].
type ReplayOptions struct {
	Policy *policy.Policy     // nil: the default one
	Check  []policy.Direction // in which to compare the result with the trace; empty: none
	// Routes, unless it is empty, takes the place of Policy: each session gets the policy that these routes would give
	// it. A session that they would refuse, or have no route for, is a failure.
	Routes []*policy.Route
	// Fail is called for the first ten failures of the check in each session. If it is nil, the first is an error.
	Fail func(policy.Problem)
	// Warn, unless it is nil, is called for a typed line that may not mean what its author thinks.
	Warn func(policy.Problem)
}

// ReplayWith is [Replay] with more settings. It returns how many failures the check found, reported or not.
func ReplayWith(out io.Writer, name string, trace io.Reader, options ReplayOptions) (failures int, err error) {
	if options.Policy == nil {
		if options.Policy, err = policy.Load(policy.DefaultPreset); err != nil {
			return 0, err
		}
	}
	options.Routes = slices.Clone(options.Routes)
	for i, route := range options.Routes {
		if options.Routes[i], err = route.Checked(); err != nil {
			return 0, err
		}
	}
	return replay.Run(out, name, trace, replay.Options(options))
}
