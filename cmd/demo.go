package cmd

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/demo"
)

func newDemo() *cobra.Command {
	var name string
	var stay bool
	command := &cobra.Command{
		Use:     "demo",
		Short:   "Show a built-in legacy host's output with and without the proxy",
		Example: "  naoproxy demo\n  naoproxy demo --policy teletype-33 --stay",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			return demo.Run(ctx, command.OutOrStdout(), name, policySettings(command), stay)
		},
	}
	addPolicyFlags(command, &name)
	command.Flags().BoolVar(&stay, "stay", false, "keep the host and the proxy up, to try with a Telnet client")
	return command
}
