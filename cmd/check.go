package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
)

func newCheck() *cobra.Command {
	var name string
	command := &cobra.Command{
		Use:   "check FILE|PRESET",
		Short: "Validate a config or a policy, and print what it would do",
		Long: `Validate a config or a policy, and print what it would do.

Every mistake is reported as file:line:column. Settings that are legal but have
no effect get a warning, which leaves the exit status at 0.`,
		Example:           "  naoproxy check config.example.yaml\n  naoproxy check console --set line_width=72",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: presetsOrFiles,
		RunE: func(command *cobra.Command, args []string) error {
			switch named := command.Flags().Changed("policy"); {
			case len(args) == 0 && !named && !command.Flags().Changed("set"):
				return errors.New("check needs a file or a preset's name")
			case len(args) == 1 && named:
				return errors.New("give a file or --policy, not both")
			case len(args) == 1:
				name = args[0]
			}
			config, single, err := loadEither(name, len(args) == 1, policySettings(command))
			if err != nil {
				return err
			}
			// The verdict is never folded, however long the path is, since scripts look for it.
			var text strings.Builder
			out := outline{Writer: &text}
			if config != nil {
				defer printWarnings(command, config.Warnings)
				fmt.Fprintln(command.OutOrStdout(), visible.Line(name)+": valid config")
				out.config(config)
			} else {
				defer printWarnings(command, single.Warnings)
				fmt.Fprintln(command.OutOrStdout(), visible.Line(name)+": valid policy")
				out.policy(single)
			}
			_, err = io.WriteString(command.OutOrStdout(), fitOutline(text.String()))
			return err
		},
	}
	addPolicyFlags(command, &name)
	return command
}

// loadEither prefers a file to a preset of the same name, if the name is an argument.
func loadEither(
	name string, isArgument bool, settings []string,
) (config *policy.Config, single *policy.Policy, err error) {
	info, err := os.Stat(name)
	if isFile := err == nil && !info.IsDir(); isArgument && (isFile || strings.ContainsAny(name, `./\`)) {
		config, single, err = policy.LoadFile(name)
		if err != nil || len(settings) == 0 {
			return config, single, err
		}
		if config != nil {
			return nil, nil, errors.New("--set changes a policy, and " + name + " is a config")
		}
		if _, isPreset := policies.Source(name); isPreset {
			name = "." + string(filepath.Separator) + name
		}
	}
	single, err = policy.LoadWith(name, settings...)
	return nil, single, err
}
