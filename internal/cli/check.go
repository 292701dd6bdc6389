package cli

import (
	"bufio"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/policy"
)

func newCheck() *cobra.Command {
	return &cobra.Command{
		Use:   "check FILE",
		Short: "Validate a config or policy file, and print what it would do",
		Long: "Validate a config or policy file, and print what it would do.\n\n" +
			"Every mistake is reported as file:line:column. Settings that are legal but cancel out\n" +
			"get a warning, which leaves the exit status at 0.",
		Example: "  naoproxy check config.example.yaml",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			config, single, err := policy.LoadFile(args[0])
			if err != nil {
				return err
			}
			out := outline{Writer: bufio.NewWriter(command.OutOrStdout())}
			var warnings []policy.Problem
			if config != nil {
				warnings = config.Warnings
				out.line(args[0] + ": valid config")
				out.config(config)
			} else {
				warnings = single.Warnings
				out.line(args[0] + ": valid policy")
				out.policy(single)
			}
			err = out.Flush()
			for _, warning := range warnings {
				warning.Message = "warning: " + warning.Message
				fmt.Fprintln(command.ErrOrStderr(), warning)
			}
			return err
		},
	}
}
