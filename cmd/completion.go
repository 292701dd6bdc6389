package cmd

import (
	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
)

var presetsOrFiles = cobra.FixedCompletions(policies.Names(), cobra.ShellCompDirectiveDefault)

func words(list ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(list, cobra.ShellCompDirectiveNoFileComp)
}

func settingKeys() cobra.CompletionFunc {
	keys := []string{"charset.host=", "charset.client=", "refuse_options=", "window=", "to_host.extends="}
	for _, key := range policy.Keys() {
		keys = append(keys, key+"=", "to_host."+key+"=")
	}
	return cobra.FixedCompletions(keys, cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace)
}

func addCompletions(root *cobra.Command) {
	for name, complete := range map[string]cobra.CompletionFunc{
		"policy":            presetsOrFiles,
		"set":               settingKeys(),
		"direction":         words(directions...),
		"listen-protocol":   words("telnet", "raw", "ssh"),
		"upstream-protocol": words("telnet", "raw"),
		"serial-baud":       words("110", "300", "1200", "2400", "9600", "19200", "38400", "57600", "115200"),
		"serial-data-bits":  words("5", "6", "7", "8"),
		"serial-parity":     words("none", "even", "odd", "mark", "space"),
		"serial-stop-bits":  words("1", "2"),
		"serial-flow":       words("none", "xonxoff", "rtscts"),
		"urgent":            words("inline", "forward"),
		"log-level":         words("debug", "info", "warn", "error"),
		"log-format":        words("text", "json"),
		"record":            cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	} {
		for _, command := range root.Commands() {
			if command.Flags().Lookup(name) != nil {
				cobra.CheckErr(command.RegisterFlagCompletionFunc(name, complete))
			}
		}
	}
}
