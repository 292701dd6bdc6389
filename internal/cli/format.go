package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

const policyUsage = "a preset's `NAME` or a policy file"

func newFormat() *cobra.Command {
	var name string
	command := &cobra.Command{
		Use:   "format [FILE]",
		Short: "Apply a policy's to_client formatting to a file or standard input",
		Long: "Apply a policy's to_client formatting to a file or standard input.\n\n" +
			"The bytes are plain: there is no Telnet framing, and no waiting or pacing.",
		Example: "  naoproxy format --policy teletype-33 README.md",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			p, err := policy.Load(name)
			if err != nil {
				return err
			}
			input := command.InOrStdin()
			if len(args) == 1 && args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				input = file
			}
			return filter(command.OutOrStdout(), input, &p.Outputs[policy.ToClient])
		},
	}
	command.Flags().StringVar(&name, "policy", policy.DefaultPreset, policyUsage)
	return command
}

func filter(w io.Writer, r io.Reader, output *policy.Output) error {
	formatted := format.NewWriter(w, output)
	// Hiding a file's WriteTo makes the copy use this buffer.
	if _, err := io.CopyBuffer(formatted, struct{ io.Reader }{r}, make([]byte, 128<<10)); err != nil {
		return err
	}
	return formatted.Close()
}
