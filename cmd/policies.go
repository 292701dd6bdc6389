package cmd

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/termpolicy"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
)

func newPolicies() *cobra.Command {
	var terminal string
	var baud int
	command := &cobra.Command{
		Use:   "policies [NAME]",
		Short: "List the presets, print one, or make a policy from terminfo",
		Example: "  naoproxy policies\n  naoproxy policies teletype-33\n  naoproxy policies --terminfo ti700 " +
			"--baud 300",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: policies.Names(),
		RunE: func(command *cobra.Command, args []string) error {
			out, fromTerminfo, hasBaud := command.OutOrStdout(), command.Flags().Changed("terminfo"),
				command.Flags().Changed("baud")
			switch {
			case fromTerminfo && len(args) > 0:
				return errors.New("give a preset's name or --terminfo, not both")
			case hasBaud && !fromTerminfo:
				return errors.New("--baud needs --terminfo")
			case hasBaud && baud <= 0:
				return errors.New("--baud must be a positive number, such as 300")
			case fromTerminfo:
				return termpolicy.Write(out, terminal, baud)
			case len(args) == 0:
				return listPresets(out)
			}
			source, ok := policies.Source(args[0])
			if !ok {
				return fmt.Errorf("there is no preset %q; there are %s", args[0], strings.Join(policies.Names(), ", "))
			}
			_, err := out.Write(source)
			return err
		},
	}
	command.Flags().StringVar(&terminal, "terminfo", "", "write a policy for the terminal with this terminfo `NAME`")
	command.Flags().IntVar(&baud, "baud", 0,
		"the line's `SPEED`, which turns delays into padding (default 300 for hardcopy, else 9600)")
	return command
}

func newTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func listPresets(w io.Writer) error {
	table := newTable(w)
	for _, name := range policies.Names() {
		preset, err := policy.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, preset.Description)
	}
	return table.Flush()
}
