package cmd

import (
	"cmp"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
	"github.com/naoproxy/naoproxy/policy"
)

const defaultAdmin = "127.0.0.1:9323"

func addAdminFlag(command *cobra.Command) {
	command.Flags().String("admin", "", "the `ADDRESS` of the admin endpoint (default NAOPROXY_ADMIN, or "+defaultAdmin+
		")")
}

func fetch(command *cobra.Command, path string) ([]byte, error) {
	text, _ := setting(command, "admin")
	if health := os.Getenv(variable("health")); health != "" && command.Name() == "health" &&
		!command.Flags().Changed("admin") {
		text = health
	}
	address, err := policy.ParseAddress(strings.TrimPrefix(cmp.Or(text, os.Getenv(variable("default-admin")),
		defaultAdmin), "http://"))
	if err != nil {
		return nil, err
	}
	return admin.Fetch(command.Context(), admin.Endpoint{Address: address}, path)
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
