package cmd

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/naoproxy/naoproxy/policy"
)

func addPolicyFlags(command *cobra.Command, name *string) {
	command.Flags().StringVar(name, "policy", policy.DefaultPreset, "a preset's `NAME` or a policy file")
	addSetFlag(command)
}

func addSetFlag(command *cobra.Command) {
	command.Flags().StringArray("set", nil,
		"change one `KEY=VALUE` of the policy, such as line_width=72 or to_host.line_end=cr; it can be repeated")
}

func policySettings(command *cobra.Command) []string {
	return command.Flags().Lookup("set").Value.(pflag.SliceValue).GetSlice()
}

// loadPolicy returns the policy that --policy and --set describe. It prints warnings only when --set is used; otherwise
// that is left to the check command.
func loadPolicy(command *cobra.Command, name string) (*policy.Policy, error) {
	settings := policySettings(command)
	p, err := policy.LoadWith(name, settings...)
	if err == nil && len(settings) > 0 {
		printWarnings(command, p.Warnings)
	}
	return p, err
}

// serveSetFlag returns --set, or else its variable, which has semicolons between the settings.
func serveSetFlag(command *cobra.Command) policy.Override {
	settings := policy.Override{Key: policy.PolicySettings, Values: policySettings(command), Source: "--set"}
	if len(settings.Values) > 0 {
		return settings
	}
	settings.Source = variable("set")
	for setting := range strings.SplitSeq(os.Getenv(settings.Source), ";") {
		setting = strings.TrimSpace(setting)
		if setting != "" {
			settings.Values = append(settings.Values, setting)
		}
	}
	return settings
}

func printWarnings(command *cobra.Command, warnings []policy.Problem) {
	for _, warning := range warnings {
		warning.Message = "warning: " + warning.Message
		fmt.Fprintln(command.ErrOrStderr(), warning)
	}
}
