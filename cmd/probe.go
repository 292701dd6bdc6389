package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/probe"
	"github.com/naoproxy/naoproxy/policy"
)

func newProbe() *cobra.Command {
	var options probe.Options
	var file string
	command := &cobra.Command{
		Use:   "probe HOST[:PORT] | --file FILE",
		Short: "Listen to a host, or read a capture, and suggest a policy",
		Long: `Connect as a plain Telnet client and listen for a moment. Then report what the
host asks for, what its output holds, and a serve command that fits. This types
nothing, and never shows the output itself.

WARNING: SIMH halts the machine when its Telnet console is closed, and probe
closes it when it is done. Probe a multiplexer line instead, or read a capture
with --file, which makes no connection.`,
		Example: "  naoproxy probe 192.0.2.10\n  naoproxy probe --file console.log",
		Args:    cobra.MaximumNArgs(2),
		RunE: func(command *cobra.Command, args []string) (err error) {
			if len(args) == 1 && file == "" && isPath(args[0]) {
				file = args[0]
				args = nil
			}
			var findings *probe.Findings
			switch {
			case (file == "") == (len(args) == 0):
				return errors.New("probe needs a host, or --file FILE")
			case file != "":
				findings, err = probeFile(command, file)
			default:
				findings, err = probeHost(command, args, options)
			}
			if err != nil {
				return err
			}
			_, err = io.WriteString(command.OutOrStdout(), findings.Report())
			return err
		},
	}
	command.Flags().BoolVar(&options.Ask, "ask", false,
		"also request the nine NAO options; some hosts type such requests into their console")
	command.Flags().DurationVar(&options.Duration, "duration", 3*time.Second, "how long to listen")
	command.Flags().StringVar(&options.Terminal, "terminal", "vt100",
		"the terminal `TYPE` to give a host that asks, as Hercules does; '' gives none")
	command.Flags().StringVar(&file, "file", "", "read what a host has sent from a `FILE`; - is standard input")
	return command
}

// isPath reports whether an argument cannot be an address.
func isPath(argument string) bool {
	return argument == "-" || strings.Contains(argument, "/") && !strings.Contains(argument, ":")
}

func probeFile(command *cobra.Command, path string) (*probe.Findings, error) {
	capture, err := openInput(command, path)
	if err != nil {
		return nil, err
	}
	defer capture.Close()
	return probe.Read(capture)
}

func probeHost(command *cobra.Command, args []string, options probe.Options) (*probe.Findings, error) {
	host, err := joinHostAndPort(args)
	if err != nil {
		return nil, err
	}
	address, err := policy.ParseUpstream(host)
	switch {
	case err != nil:
		return nil, err
	case address.Network != policy.TCP && address.Network != policy.Unix:
		return nil,
			errors.New("probe dials only HOST[:PORT] or unix:PATH; for anything else, give it a capture with --file")
	case options.Duration <= 0:
		return nil, errors.New("--duration must be positive, such as 3s")
	case options.Terminal != "" && !policy.IsTerminalType(options.Terminal):
		return nil, errors.New("--terminal must be 1 to 40 ASCII characters, such as vt100")
	}
	findings, err := probe.Listen(command.Context(), address, options)
	if _, statErr := os.Stat(host); err != nil && statErr == nil {
		err = fmt.Errorf("%w; to read the file of that name, write --file %s", err, host)
	}
	return findings, err
}
