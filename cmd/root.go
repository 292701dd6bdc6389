// Package cmd is the naoproxy command line.
package cmd

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/naoproxy/naoproxy/cmd/internal/daemon"
	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/policy"
)

// Run runs one command and returns the exit status.
func Run(args []string) int {
	root := newRoot()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	switch {
	case errors.Is(err, daemon.ErrLogged):
	case flagsAskForJSON(command):
		daemon.LogFatal(err)
		return 1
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
		Long: `naoproxy sits between a Telnet client and a host. It expands tabs, repairs line
ends, folds, pads and pauses as a policy says, and changes no other byte.`,
		Example:       "  naoproxy demo\n  naoproxy serve --upstream 192.0.2.10",
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		// From here on, an error is not a matter of usage.
		PersistentPreRun: func(command *cobra.Command, _ []string) { command.SilenceUsage = true },
	}
	root.AddCommand(newServe(), newDemo(), newCheck(), newFormat(), newReplay(), newPolicies(), newProbe(),
		newSessions(), newHealth(), newVersion())
	root.AddCommand(newReload(), newDisconnect(), newTrace(), newIntercept())
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages ",
		fmt.Sprintf(".FlagUsagesWrapped %d ", wrap.Width)))
	root.SetFlagErrorFunc(suggestFlag)
	addCompletions(root)
	return root
}

func isProblemList(err error) bool {
	problem, ok := errors.AsType[policy.Problem](err)
	return ok && problem.File != ""
}

func suggestFlag(command *cobra.Command, err error) error {
	written, unknown := strings.CutPrefix(err.Error(), "unknown flag: --")
	if !unknown {
		return err
	}
	if serve, _, _ := command.Root().Find([]string{"serve"}); !command.HasParent() &&
		serve.Flags().Lookup(written) != nil {
		return fmt.Errorf("%w; to run the proxy, write naoproxy serve --%s", err, written)
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	key := strings.ReplaceAll(written, "-", "_")
	if slices.Contains(names, "set") && slices.Contains(policy.Keys(), key) {
		return fmt.Errorf("%w; write --set %s=VALUE", err, key)
	}
	if best, ok := spelling.Nearest(written, names); ok {
		return fmt.Errorf("%w; did you mean --%s?", err, best)
	}
	return err
}
