package cmd

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/admin"
)

func newTrace() *cobra.Command {
	var request admin.TraceRequest
	command := &cobra.Command{
		Use:   "trace",
		Short: "Show the bytes of a running proxy's new sessions, until Ctrl-C",
		Long: `Show the bytes of each session that opens from now on, as they reach the proxy
and as they leave it, until Ctrl-C. The output is what naoproxy replay reads.

What clients type is hidden unless you give --input.`,
		Example: `  naoproxy trace --route vax
  naoproxy trace | naoproxy replay --check --quiet --policy new.yaml`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			trace, err := admin.OpenTrace(ctx, controlSocket(command), request)
			if err != nil {
				return err
			}
			defer trace.Close()
			// A write to a pipe that nobody reads would not notice the first signal.
			go func() {
				<-ctx.Done()
				stop()
			}()
			if isTerminal(command.ErrOrStderr()) {
				fmt.Fprintln(command.ErrOrStderr(),
					"naoproxy: tracing the sessions that open from now on; Ctrl-C stops")
			}
			ended, err := copyWholeLines(command.OutOrStdout(), trace)
			switch {
			case err != nil || ctx.Err() != nil:
				return err
			case !errors.Is(ended, io.EOF):
				fmt.Fprintln(command.OutOrStdout(), "gap: the rest of the trace is missing")
				return errors.New("the trace was cut off: the proxy has died, or stopped before all of it was read")
			}
			fmt.Fprintln(command.ErrOrStderr(), "naoproxy: the proxy has stopped, so the trace ends")
			return nil
		},
	}
	command.Flags().StringVar(&request.Route, "route", "", "trace only the route with this `NAME`")
	command.Flags().StringSliceVar(&request.Clients, "client", nil, "trace only clients from this `NETWORK` or address")
	command.Flags().StringVar(&request.Rule, "rule", "", "trace only sessions that match the rule with this `NAME`")
	command.Flags().StringVar(&request.Upstream, "upstream", "",
		"trace only sessions with this `HOST`, HOST:PORT or network")
	command.Flags().BoolVar(&request.Input, "input", false, "also show what clients type, passwords included")
	addControlFlag(command)
	return command
}

// copyWholeLines copies until a read fails, and returns that failure as ended. It drops a line that is cut off, which
// replay would misread.
func copyWholeLines(to io.Writer, from io.Reader) (ended, err error) {
	in, out := bufio.NewReaderSize(from, 64<<10), bufio.NewWriterSize(to, 64<<10)
	for {
		line, err := in.ReadBytes('\n')
		if err != nil {
			return err, out.Flush()
		}
		_, _ = out.Write(line) // the flush reports a failure
		if waiting, _ := in.Peek(in.Buffered()); !bytes.Contains(waiting, []byte{'\n'}) {
			if err := out.Flush(); err != nil {
				return nil, err
			}
		}
	}
}
