package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

// defaultControl is the path of the control socket in the Debian package and in the example pod.
const defaultControl = "/run/naoproxy/control"

// gatewayControl is a link to the control socket of the gateway's newest instance.
const gatewayControl = "/run/naoproxy-gateway.control"

// packagedControl returns the socket of the plain service, unless only the gateway has one.
func packagedControl() string {
	_, plainErr := os.Stat(defaultControl)
	if _, err := os.Stat(gatewayControl); !errors.Is(err, fs.ErrNotExist) && errors.Is(plainErr, fs.ErrNotExist) {
		return gatewayControl
	}
	return defaultControl
}

func addControlFlag(command *cobra.Command) {
	command.Flags().String("control", "", "the `PATH` of the control socket (default NAOPROXY_CONTROL, or "+
		defaultControl+")")
}

func controlSocket(command *cobra.Command) admin.Endpoint {
	path, _ := setting(command, "control")
	path = strings.TrimPrefix(cmp.Or(path, os.Getenv(variable("default-control")), packagedControl()), "unix:")
	return admin.Endpoint{Address: policy.Address{Network: policy.Unix, Target: path}, IsControl: true}
}

func newReload() *cobra.Command {
	command := &cobra.Command{
		Use:     "reload",
		Short:   "Reload a running proxy, and say what changed",
		Example: "  naoproxy reload\n  naoproxy reload --control control.sock",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			outcome, err := admin.Order(command.Context(), controlSocket(command), "/reload")
			if errors.Is(err, admin.ErrNoControlOnWindows) {
				return err
			} else if err != nil {
				return fmt.Errorf("%w; kill -HUP PID also reloads", err)
			}
			for _, warning := range outcome.Warnings {
				fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
			}
			if outcome.Error != "" {
				fmt.Fprintln(command.ErrOrStderr(), outcome.Error)
				return errors.New("the reload failed; the previous config is still served")
			}
			report := []string{"reloaded"}
			for verb, routes := range outcome.All {
				for _, route := range routes {
					report = append(report, "  "+verb+" route "+visible.Line(route))
				}
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), strings.Join(report, "\n"))
			return err
		},
	}
	addControlFlag(command)
	return command
}

func newDisconnect() *cobra.Command {
	command := &cobra.Command{
		Use:     "disconnect SESSION...",
		Short:   "End sessions of a running proxy, by their numbers",
		Example: "  naoproxy disconnect 7 12",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, sessions []string) error {
			for _, session := range sessions {
				if _, err := strconv.ParseUint(session, 10, 64); err != nil {
					return fmt.Errorf("%q is not the number of a session; see naoproxy sessions", session)
				}
			}
			var unknown []error
			for _, session := range sessions {
				outcome, err := admin.Order(command.Context(), controlSocket(command), "/disconnect/"+session)
				if err != nil {
					return err
				}
				if outcome.Error != "" {
					unknown = append(unknown, errors.New(outcome.Error))
				}
			}
			return errors.Join(unknown...)
		},
	}
	addControlFlag(command)
	return command
}
