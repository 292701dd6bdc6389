package cmd

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

const variablePrefix = "NAOPROXY_"

func variable(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Kubernetes sets variables of these shapes in every pod, for a Service whose name is or starts with naoproxy.
var serviceVariable = regexp.MustCompile(
	`^\w*?_(SERVICE_(HOST|PORT\w*)=|PORT=(tcp|udp|sctp)://|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=)`)

// unknownVariables warns of each variable that looks like one of ours, since a misspelt guard would guard nothing.
func unknownVariables(serve *cobra.Command) (warnings []policy.Problem) {
	var known []string
	serve.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "help" {
			known = append(known, strings.TrimPrefix(variable(flag.Name), variablePrefix))
		}
	})
	for _, flag := range serveFlags {
		known = append(known, strings.TrimPrefix(variable("default-"+flag.name), variablePrefix))
	}
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		name, _, _ := strings.Cut(entry, "=")
		written, isOurs := strings.CutPrefix(name, variablePrefix)
		if !isOurs || slices.Contains(known, written) || serviceVariable.MatchString(entry) {
			continue
		}
		advice := "the nearest name is " + variablePrefix + spelling.Closest(written, known) +
			", and a setting that has no flag, such as tls, needs a file in " + variable("config")
		if best, isNear := spelling.Nearest(written, known); isNear {
			advice = "did you mean " + variablePrefix + best + "?"
		}
		warnings = append(warnings, policy.Problem{Message: visible.Line(name) + " is unknown and ignored; " + advice})
	}
	return warnings
}
