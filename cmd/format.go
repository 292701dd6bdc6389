package cmd

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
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
		Example: "  naoproxy format --policy teletype-33 README.md\n  naoproxy format --set line_width=40 --visible " +
			"README.md",
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			d := slices.Index(directions, direction)
			if d < 0 {
				return errors.New("--direction must be to_client or to_host")
			}
			p, err := loadPolicy(command, name)
			if err != nil {
				return err
			}
			input, err := openInput(command, append(args, "-")[0])
			if err != nil {
				return err
			}
			defer input.Close()
			var view io.WriteCloser = nopCloser{command.OutOrStdout()}
			if spelt {
				view = visible.NewWriter(command.OutOrStdout())
			}
			formatted := format.NewWriter(view, &p.Outputs[d])
			formatted.SetDirection(policy.Direction(d))
			formatted.SetWindow(window.Columns, window.Lines)
			if err := filter(formatted, input, p.Outputs[d].Decode == charset.Graphics); err != nil {
				return err
			}
			if language := formatted.PrintJob(); language != "" && p.Outputs[d].Formats() {
				fmt.Fprintf(command.ErrOrStderr(), "naoproxy: formatting is suspended: %s print job\n", language)
			}
			for _, warning := range formatted.Warnings() {
				fmt.Fprintln(command.ErrOrStderr(), "naoproxy: warning:", warning)
			}
			return view.Close()
		},
	}
	addPolicyFlags(command, &name)
	command.Flags().StringVar(&direction, "direction", directions[0],
		"the `DIRECTION` whose keys apply: to_client or to_host")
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

type nopCloser struct{ io.Writer }

func (nopCloser) Close() error { return nil }

// filter copies r to w, and closes w. For ANSI art it stops at a Ctrl-Z that is followed by a SAUCE record, since that
// record is metadata and not part of the picture.
func filter(w *format.Writer, r io.Reader, isArt bool) error {
	input := bufio.NewReaderSize(r, 128<<10)
	for {
		if _, err := input.Peek(1); errors.Is(err, io.EOF) {
			return w.Close()
		} else if err != nil {
			return err
		}
		data, _ := input.Peek(input.Buffered()) // that much is there
		if isArt && data[0] == ascii.SUB {
			// Peek returns less only at the end of the input, or with an error that the next call reports.
			data, _ = input.Peek(len("\x1aSAUCE"))
			if record := string(data[1:]); record == "SAUCE" || record == "COMNT" {
				return w.Close()
			}
			data = data[:1]
		} else if isArt {
			data, _, _ = bytes.Cut(data, []byte{ascii.SUB})
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		_, _ = input.Discard(len(data)) // likewise
	}
}
