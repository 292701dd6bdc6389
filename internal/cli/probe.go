package cli

import (
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/probe"
	"github.com/naoproxy/naoproxy/policy"
)

func newProbe() *cobra.Command {
	var ask bool
	var duration time.Duration
	command := &cobra.Command{
		Use:   "probe HOST[:PORT]",
		Short: "Listen to a host for a moment, and suggest a policy",
		Long: "Connect as a plain Telnet client, listen for a moment, and report what the host asks for,\n" +
			"what its output holds, and the preset or keys that fit. It types nothing, and never shows the output itself.",
		Example: "  naoproxy probe 192.0.2.10",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if duration <= 0 {
				return errors.New("--duration must be positive, such as 3s")
			}
			address, err := policy.ParseUpstream(args[0])
			if err != nil {
				return err
			}
			findings, err := probe.Listen(command.Context(), address, duration, ask)
			if err != nil {
				return err
			}
			_, err = io.WriteString(command.OutOrStdout(), findings.Report())
			return err
		},
	}
	command.Flags().BoolVar(&ask, "ask", false, "also request the nine NAO options; some hosts type such requests into their console")
	command.Flags().DurationVar(&duration, "duration", 3*time.Second, "how long to listen")
	return command
}
