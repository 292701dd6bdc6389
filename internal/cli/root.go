// Package cli is the naoproxy command line.
package cli

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/daemon"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
)

// version is set by scripts/package.sh.
var version = "0.1.0-dev"

// Run runs one command and returns the exit status.
func Run(args []string) int {
	root := newRoot()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	switch {
	case errors.Is(err, daemon.ErrCutOff):
	case isProblemList(err):
		fmt.Fprintln(os.Stderr, err) // bare file:line:column, for editors
	default:
		fmt.Fprintln(os.Stderr, "naoproxy:", err)
	}
	if !command.SilenceUsage || command == root {
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", command.CommandPath())
	}
	return 1
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "naoproxy",
		Short: "A transparent Telnet proxy that normalizes output formatting",
		Long: "naoproxy stands between a Telnet client and a host. It expands tabs, repairs line ends,\n" +
			"folds, pads and pauses as a policy says, and relays every other byte exactly.",
		Example:       "  naoproxy demo\n  naoproxy serve --upstream 192.0.2.10",
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
		// From here on, an error is not a matter of usage.
		PersistentPreRun: func(command *cobra.Command, _ []string) { command.SilenceUsage = true },
	}
	root.AddCommand(
		newServe(), newDemo(), newCheck(), newFormat(), newPolicies(), newProbe(), newSessions(), newHealth(),
		&cobra.Command{
			Use:     "version",
			Short:   "Print the version",
			Example: "  naoproxy version",
			Args:    cobra.NoArgs,
			RunE: func(command *cobra.Command, _ []string) error {
				_, err := fmt.Fprintf(command.OutOrStdout(), "naoproxy %s (%s, %s/%s)\n",
					version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
				return err
			},
		},
	)
	for _, command := range root.Commands() {
		if command.Flags().Lookup("policy") != nil {
			presetsOrFiles := cobra.FixedCompletions(policies.Names(), cobra.ShellCompDirectiveDefault)
			cobra.CheckErr(command.RegisterFlagCompletionFunc("policy", presetsOrFiles))
		}
	}
	return root
}

func isProblemList(err error) bool {
	problem, ok := errors.AsType[policy.Problem](err)
	return ok && problem.File != ""
}
