package cmd

import (
	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/proxy"
)

func newReplay() *cobra.Command {
	var name string
	var check bool
	command := &cobra.Command{
		Use:   "replay [FILE]",
		Short: "Play a trace through a policy, with no host or client",
		Long: "Play what the ends sent in a trace through a policy, and print the trace that results and who\n" +
			"handles each option. FILE, or standard input, is from serve --trace, or is typed by hand:\n\n" +
			"  host > proxy  <IAC DO NAOHTD>a<HT>b\n\n" +
			"With --check, the file's \"proxy >\" lines are what is expected, and a difference gives status 1.",
		Example: "  naoproxy replay --set horizontal_tab=space session.trace\n  naoproxy replay --policy console --check good.trace",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			p, err := loadPolicy(command, name)
			if err != nil {
				return err
			}
			path := append(args, "-")[0]
			trace, err := openInput(command, path)
			if err != nil {
				return err
			}
			defer trace.Close()
			if path == "-" {
				path = "standard input"
			}
			return proxy.Replay(command.OutOrStdout(), path, trace, p, check)
		},
	}
	addPolicyFlags(command, &name)
	command.Flags().BoolVar(&check, "check", false, "exit 1 at the first difference from the file's \"proxy >\" lines")
	return command
}
