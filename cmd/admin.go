package cmd

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

const defaultAdmin = "127.0.0.1:9323"

func addAdminFlag(command *cobra.Command) {
	command.Flags().String("admin", "", "the `ADDRESS` of the admin endpoint (default NAOPROXY_ADMIN, or "+defaultAdmin+")")
}

func fetch(command *cobra.Command, path string) ([]byte, error) {
	text, _ := setting(command, "admin")
	if health := os.Getenv(variable("health")); health != "" && command.Name() == "health" && !command.Flags().Changed("admin") {
		text = health
	}
	address, err := policy.ParseAddress(strings.TrimPrefix(cmp.Or(text, os.Getenv(variable("default-admin")), defaultAdmin), "http://"))
	if err != nil {
		return nil, err
	}
	return admin.Fetch(command.Context(), address, path)
}

func newHealth() *cobra.Command {
	var ready bool
	command := &cobra.Command{
		Use:     "health",
		Short:   "Exit 0 if a running proxy is healthy, for images with no shell",
		Example: "  naoproxy health --admin 127.0.0.1:9323",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			path := "/healthz"
			if ready {
				path = "/readyz"
			}
			body, err := fetch(command, path)
			if err == nil {
				_, err = command.OutOrStdout().Write(body)
			}
			return err
		},
	}
	addAdminFlag(command)
	command.Flags().BoolVar(&ready, "ready", false, "also fail while the proxy is draining")
	return command
}

func newSessions() *cobra.Command {
	command := &cobra.Command{
		Use:     "sessions",
		Short:   "List a running proxy's sessions, what each is doing, and who handles each option",
		Example: "  naoproxy sessions --admin 127.0.0.1:9323",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			body, err := fetch(command, "/sessions")
			if err != nil {
				return err
			}
			var sessions []admin.Session
			if err := json.Unmarshal(body, &sessions); err != nil {
				return fmt.Errorf("the answer is not naoproxy's session list: %w", err)
			}
			if err := printSessions(command.OutOrStdout(), sessions); err != nil {
				return err
			}
			// An older proxy has no such list.
			var consoles []admin.Console
			if body, err := fetch(command, "/consoles"); err == nil && json.Unmarshal(body, &consoles) == nil && len(consoles) > 0 {
				return printConsoles(command.OutOrStdout(), consoles)
			}
			return nil
		},
	}
	addAdminFlag(command)
	return command
}

func printSessions(w io.Writer, sessions []admin.Session) error {
	table := newTable(w)
	fmt.Fprintln(table, "ID\tROUTE\tCLIENT\tUPSTREAM\tPOLICY\tTERMINAL\tAGE\tTO CLIENT\tTO HOST\tHANDLED\tSTATE")
	for _, s := range sessions {
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\t%s\t%d\t%d\t%s\t%s\n", s.ID, visible.Line(s.Route), visible.Line(s.Client), visible.Line(s.Upstream), visible.Line(s.Policy),
			cmp.Or(s.Terminal, "-"), time.Since(s.Started).Round(time.Second), s.BytesToClient, s.BytesToHost, cmp.Or(strings.Join(s.Handled(), ", "), "-"), s.State(policy.ToClient)+"; "+s.State(policy.ToHost))
	}
	return table.Flush()
}

func printConsoles(w io.Writer, consoles []admin.Console) error {
	table := newTable(w)
	fmt.Fprintln(table, "\nCONSOLE\tUPSTREAM\tHOST\tREDIALS\tCLIENTS\tKEYBOARD\tGAPS")
	for _, c := range consoles {
		host, keyboard := "not connected", "-"
		if c.Connected {
			host = "connected"
		}
		if c.Keyboard != 0 {
			keyboard = fmt.Sprint("session ", c.Keyboard)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%d\t%s\t%d\n", visible.Line(c.Route), visible.Line(c.Upstream), host, c.Redials, c.Clients, keyboard, c.Gaps)
	}
	return table.Flush()
}
