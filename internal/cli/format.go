package cli

import (
	"errors"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

var directions = []string{policy.ToClient.String(), policy.ToHost.String()}

func newFormat() *cobra.Command {
	var name, direction string
	var spelt bool
	var window policy.Terminal
	command := &cobra.Command{
		Use:   "format [FILE]",
		Short: "Apply a policy's formatting to a file or standard input",
		Long: "Apply a policy's formatting to a file or standard input.\n\n" +
			"The bytes are plain: there is no Telnet framing, and no waiting or pacing.",
		Example: "  naoproxy format --policy teletype-33 README.md\n  naoproxy format --set line_width=40 --visible README.md",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			d := slices.Index(directions, direction)
			if d < 0 {
				return errors.New("--direction must be to_client or to_host")
			}
			settings := policySettings(command)
			p, err := policy.LoadWith(name, settings...)
			if err != nil {
				return err
			}
			if len(settings) > 0 {
				printWarnings(command, p.Warnings)
			}
			input, err := openInput(command, append(args, "-")[0])
			if err != nil {
				return err
			}
			defer input.Close()
			if !spelt {
				return filter(command.OutOrStdout(), input, p, policy.Direction(d), window)
			}
			view := visible.NewWriter(command.OutOrStdout())
			if err := filter(view, input, p, policy.Direction(d), window); err != nil {
				return err
			}
			return view.Close()
		},
	}
	addPolicyFlags(command, &name)
	command.Flags().StringVar(&direction, "direction", directions[0], "the `DIRECTION` whose keys apply: to_client or to_host")
	command.Flags().Uint16Var(&window.Columns, "columns", 0, "the `WIDTH` of the screen that the text was written for")
	command.Flags().Uint16Var(&window.Lines, "lines", 0, "its `HEIGHT`")
	command.Flags().BoolVar(&spelt, "visible", false, "spell out the control characters of the result")
	return command
}

func openInput(command *cobra.Command, path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(command.InOrStdin()), nil
	}
	return os.Open(path)
}

func filter(w io.Writer, r io.Reader, p *policy.Policy, d policy.Direction, window policy.Terminal) error {
	formatted := format.NewWriter(w, &p.Outputs[d])
	formatted.SetDirection(d)
	formatted.SetWindow(window.Columns, window.Lines)
	// Hiding a file's WriteTo makes the copy use this buffer.
	if _, err := io.CopyBuffer(formatted, struct{ io.Reader }{r}, make([]byte, 128<<10)); err != nil {
		return err
	}
	return formatted.Close()
}
