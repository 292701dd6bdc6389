package cmd

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
)

// serveSubjects maps the first flag of each subject to its heading. Flags are listed in the order in which they were
// added.
var serveSubjects = map[string]string{
	"config":          "What to serve",
	"shared":          "A shared console",
	"allow":           "Access and limits",
	"listen-protocol": "Protocols",
	"serial-baud":     "A serial line",
	"terminal":        "The client's terminal",
	"record":          "Recordings and traces",
	"admin":           "Running it",
}

func printServeUsage(command *cobra.Command) error {
	var text strings.Builder
	fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", command.UseLine(), command.Example)
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if subject, ok := serveSubjects[flag.Name]; ok {
			fmt.Fprintf(&text, "\n%s:\n", subject)
		}
		value, usage := pflag.UnquoteUsage(flag)
		name := "--" + flag.Name + " " + value
		if flag.Shorthand != "" {
			name = "-" + flag.Shorthand + ", " + name
		}
		text.WriteString(wrap.Row(fmt.Sprintf("  %-29s ", name), usage))
	})
	_, err := fmt.Fprint(command.OutOrStderr(), text.String())
	return err
}
