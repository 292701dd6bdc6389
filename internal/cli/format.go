package cli

import (
	"errors"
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
	f := format.New(output)
	f.SetBinary(true)
	f.NoMoreKeys()
	in, out := make([]byte, 128<<10), make([]byte, 256<<10)
	drain := func(src []byte) error {
		for len(src) > 0 || f.Pending() {
			wrote, used := f.Format(out, src)
			if _, err := w.Write(out[:wrote]); err != nil {
				return err
			}
			src = src[used:]
		}
		return nil
	}
	for {
		n, readErr := r.Read(in)
		if err := drain(in[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			f.End()
			return drain(nil)
		}
		if readErr != nil {
			return readErr
		}
	}
}
