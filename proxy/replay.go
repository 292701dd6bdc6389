package proxy

import (
	"io"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/replay"
)

// Replay plays what a trace's ends sent through sessions under p, and writes the trace that results.
// It opens no socket and never sleeps. With check, the first difference from what the trace says that the
// proxy sent is an error. An error about a line is a [policy.Problem], whose File is name.
func Replay(out io.Writer, name string, trace io.Reader, p *policy.Policy, check bool) error {
	return replay.Run(out, name, trace, p, check)
}
