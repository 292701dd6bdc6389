package cmd

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

type replayFlags struct {
	policy, config, direction string
	check, quiet              bool
}

func newReplay() *cobra.Command {
	var flags replayFlags
	command := &cobra.Command{
		Use:   "replay [FILE...]",
		Short: "Play a trace through a policy, with no host or client",
		Long: `Play a trace through a policy. Print the trace that results, and who handles
each option. With no FILE, read standard input.

A trace comes from naoproxy trace or serve --trace, or you can type one:

  host > proxy  <IAC DO NAOHTD>a<HT>b

With --check, the result must match the "proxy >" lines of the file.`,
		Example: `  naoproxy replay --set horizontal_tab=space session.trace
  naoproxy replay --check --quiet --policy console tests/*.trace
  naoproxy trace | naoproxy replay --check --quiet --config new.yaml`,
		RunE: func(command *cobra.Command, paths []string) error {
			options, err := flags.options(command)
			if err != nil {
				return err
			}
			if len(paths) == 0 {
				paths = []string{"-"}
			}
			return replayAll(command, paths, options, flags.quiet)
		},
	}
	addPolicyFlags(command, &flags.policy)
	command.Flags().StringVar(&flags.config, "config", "", "give each session the policy that this config `FILE` would")
	command.MarkFlagsMutuallyExclusive("config", "policy")
	command.MarkFlagsMutuallyExclusive("config", "set")
	command.Flags().BoolVar(&flags.check, "check", false,
		"show each difference from the file, and exit 1 if there is any")
	command.Flags().BoolVarP(&flags.quiet, "quiet", "q", false, "with --check, print only failures")
	command.Flags().StringVar(&flags.direction, "direction", "",
		"with --check, check one `DIRECTION`: to_client or to_host")
	return command
}

func (f replayFlags) options(command *cobra.Command) (options proxy.ReplayOptions, err error) {
	for d := range policy.Direction(2) {
		if f.check && (f.direction == "" || f.direction == d.String()) {
			options.Check = append(options.Check, d)
		}
	}
	switch {
	case !f.check && (f.quiet || f.direction != ""):
		return options, errors.New("--quiet and --direction need --check")
	case f.check && len(options.Check) == 0:
		return options, fmt.Errorf("--direction is to_client or to_host, not %q", f.direction)
	}
	options.Fail = func(problem policy.Problem) { fmt.Fprintln(command.ErrOrStderr(), problem) }
	options.Warn = func(problem policy.Problem) { printWarnings(command, []policy.Problem{problem}) }
	if f.config != "" {
		config, err := policy.LoadConfig(f.config)
		if err == nil {
			options.Routes = config.Routes
		}
		return options, err
	}
	options.Policy, err = loadPolicy(command, f.policy)
	return options, err
}

// replayAll goes on after a file that fails or cannot be read, so that one run shows all that is wrong.
func replayAll(command *cobra.Command, paths []string, options proxy.ReplayOptions, quiet bool) error {
	out := command.OutOrStdout()
	if quiet {
		out = io.Discard
	}
	failures, failedFiles := 0, 0
	for _, path := range paths {
		if len(paths) > 1 {
			fmt.Fprintln(out, "# file", visible.Line(path))
		}
		count, err := replayFile(command, out, path, options)
		if err != nil && len(paths) == 1 && count == 0 {
			return err
		} else if err != nil {
			fmt.Fprintln(command.ErrOrStderr(), err)
			count++
		}
		failures, failedFiles = failures+count, failedFiles+min(count, 1)
	}
	if failures == 0 {
		return nil
	}
	return fmt.Errorf("%s in %d of %s", counted(failures, "failure"), failedFiles, counted(len(paths), "file"))
}

func counted(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

func replayFile(command *cobra.Command, out io.Writer, path string, options proxy.ReplayOptions) (int, error) {
	trace, err := openInput(command, path)
	if err != nil {
		return 0, err
	}
	defer trace.Close()
	if path == "-" {
		path = "standard input"
		outliveInterrupt()
	}
	return proxy.ReplayWith(out, path, trace, options)
}

// outliveInterrupt gives the program at the other end of a pipe time to exit after Ctrl-C, which reaches both.
// The replay then ends as a file does, with its count.
func outliveInterrupt() {
	if info, err := os.Stdin.Stat(); err != nil || info.Mode()&fs.ModeNamedPipe == 0 {
		return
	}
	const grace, statusAfterInterrupt = 2 * time.Second, 130
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	go func() {
		<-interrupts
		signal.Stop(interrupts)
		time.Sleep(grace)
		os.Exit(statusAfterInterrupt)
	}()
}
