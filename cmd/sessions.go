package cmd

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/policy"
)

func newSessions() *cobra.Command {
	command := &cobra.Command{
		Use:   "sessions",
		Short: "List a running proxy's sessions and consoles",
		Long: `List a running proxy's sessions and consoles.

On a terminal, the list fits the window. Through a pipe it has every column,
including who handles each option.`,
		Example: "  naoproxy sessions\n  naoproxy sessions --admin 127.0.0.1:9323 | cat",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			body, err := fetchList(command, "/sessions")
			if err != nil {
				return err
			}
			var sessions []admin.Session
			if err := json.Unmarshal(body, &sessions); err != nil {
				return fmt.Errorf("the answer is not naoproxy's session list: %w", err)
			}
			out := command.OutOrStdout()
			if err := printSessions(out, sessions); err != nil {
				return err
			}
			// An older proxy has no such list.
			var consoles []admin.Console
			if body, err := fetchList(command, "/consoles"); err == nil && json.Unmarshal(body, &consoles) == nil &&
				len(consoles) > 0 {
				fmt.Fprintln(out)
				return printConsoles(out, consoles)
			}
			return nil
		},
	}
	addAdminFlag(command)
	addControlFlag(command)
	command.MarkFlagsMutuallyExclusive("admin", "control")
	return command
}

// fetchList asks whichever endpoint has been named. If neither has, it tries the control socket first.
func fetchList(command *cobra.Command, path string) ([]byte, error) {
	adminNamed, _ := setting(command, "admin")
	controlNamed, _ := setting(command, "control")
	if command.Flags().Changed("admin") || adminNamed != "" && controlNamed == "" {
		return fetch(command, path)
	}
	body, err := admin.Fetch(command.Context(), controlSocket(command), path)
	if err != nil && controlNamed == "" {
		return fetch(command, path)
	}
	return body, err
}

func age(since time.Time) string { return time.Since(since).Round(time.Second).String() }

func printSessions(w io.Writer, sessions []admin.Session) error {
	t := table{
		{
			"ID", "ROUTE", "CLIENT", "UPSTREAM", "POLICY", "TERMINAL", "AGE", "TO CLIENT", "TO HOST", "HANDLED",
			"STATE", "WHO", "RULE",
		},
	}
	for _, s := range sessions {
		t = append(t, []string{
			fmt.Sprint(s.ID), s.Route, s.Client, s.Upstream, s.Policy, cmp.Or(s.Terminal, "-"), age(s.Started),
			fmt.Sprint(s.BytesToClient), fmt.Sprint(s.BytesToHost),
			cmp.Or(strings.Join(s.Handled(), ", "), "-"), s.State(policy.ToClient) + "; " + s.State(policy.ToHost),
			cmp.Or(s.Who, "-"), cmp.Or(s.Rule, "-"),
		})
	}
	if isTerminal(w) {
		for i, s := range sessions {
			t[i+1][slices.Index(t[0], "STATE")] = shortState(s)
		}
		t = t.only("ID", "ROUTE", "WHO", "CLIENT", "RULE", "POLICY", "AGE", "STATE")
	}
	return t.print(w)
}

// shortState leaves out the direction to the host unless something happens there.
func shortState(s admin.Session) string {
	// The admin endpoint has an older word for a suspension than the manual.
	s.States = maps.Clone(s.States)
	for direction, state := range s.States {
		if state.Activity == "standing aside" {
			state.Activity = "suspended"
			s.States[direction] = state
		}
	}
	state := strings.TrimPrefix(s.State(policy.ToClient), policy.ToClient.String()+": ")
	if s.States[policy.ToHost.String()].Activity != "unchanged" {
		state += "; " + s.State(policy.ToHost)
	}
	return state
}

func printConsoles(w io.Writer, consoles []admin.Console) error {
	t := table{{"CONSOLE", "UPSTREAM", "HOST", "REDIALS", "CLIENTS", "KEYBOARD", "GAPS", "LAST OUTPUT", "DOWN"}}
	for _, c := range consoles {
		host, keyboard, lastOutput, down := "not connected", "-", "-", "-"
		if c.Connected {
			host = "connected"
		} else if !c.DownSince.IsZero() {
			down = "for " + age(c.DownSince) + ": " + cmp.Or(c.Down, "it is being dialled")
		}
		if c.Keyboard != 0 {
			keyboard = fmt.Sprint("session ", c.Keyboard)
		}
		if !c.LastOutput.IsZero() {
			lastOutput = age(c.LastOutput) + " ago"
		}
		t = append(t, []string{
			c.Route, c.Upstream, host, fmt.Sprint(c.Redials), fmt.Sprint(c.Clients), keyboard, fmt.Sprint(c.Gaps),
			lastOutput, down,
		})
	}
	if isTerminal(w) {
		t = t.only("CONSOLE", "UPSTREAM", "HOST", "CLIENTS", "KEYBOARD", "LAST OUTPUT", "DOWN")
	}
	return t.print(w)
}
