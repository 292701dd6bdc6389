package cmd

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by scripts/package.sh.
var version string

const untagged = "0.1.0-dev"

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  naoproxy version",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(command.OutOrStdout(), "naoproxy %s (%s, %s/%s)\n",
				command.Root().Version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}

func currentVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		return versionOfModule(info.Main.Version)
	}
	return untagged
}

// versionOfModule names the tag, or else the commit and its time, which the go command puts in a pseudo-version.
func versionOfModule(module string) string {
	if commit, noTagYet := strings.CutPrefix(module, "v0.0.0-"); noTagYet {
		return untagged + "." + strings.Replace(commit, "-", ".", 1)
	}
	if tag, ok := strings.CutPrefix(module, "v"); ok {
		return tag
	}
	return untagged
}
