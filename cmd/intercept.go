package cmd

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/intercept"
	"github.com/naoproxy/naoproxy/policy"
)

func newIntercept() *cobra.Command {
	var path string
	var apply, remove bool
	command := &cobra.Command{
		Use:   "intercept --config FILE",
		Short: "Print, load or remove the nftables rules of an inline gateway",
		Long: `Print the nftables rules and the routes that a config's intercept keys imply.
Nothing is changed without --apply or --remove, which need root. Applying again
disturbs no open session. No other table and no sysctl is ever changed.`,
		Example: "  naoproxy intercept --config gateway.yaml\n  sudo naoproxy intercept --config gateway.yaml --apply",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if runtime.GOOS != "linux" {
				return errors.New("intercept needs Linux")
			}
			if remove {
				return intercept.Remove()
			}
			if path == "" {
				return errors.New("intercept needs --config FILE")
			}
			config, err := policy.LoadConfig(path)
			if err == nil {
				err = moveToInstance(command, config)
			}
			if err != nil {
				return err
			}
			setup, err := intercept.Prepare(config.Routes)
			if err != nil {
				return err
			}
			for _, warning := range setup.Warnings {
				fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
			}
			if apply {
				return setup.Apply()
			}
			for _, obstacle := range setup.Obstacles() {
				fmt.Fprintln(command.ErrOrStderr(), "warning:", obstacle)
			}
			_, err = fmt.Fprint(command.OutOrStdout(), setup)
			return err
		},
	}
	command.Flags().StringVar(&path, "config", "", "the config `FILE`")
	command.Flags().BoolVar(&apply, "apply", false, "load the rules and routes")
	command.Flags().BoolVar(&remove, "remove", false, "remove them, which cuts off open sessions")
	addInstanceFlag(command)
	command.MarkFlagsMutuallyExclusive("apply", "remove")
	return command
}
