package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/daemon"
	"github.com/naoproxy/naoproxy/internal/logfile"
	"github.com/naoproxy/naoproxy/internal/yesno"
	"github.com/naoproxy/naoproxy/policy"
)

// These flags have no key in a config, so that a reload can never start a trace.
func addTraceFlags(command *cobra.Command) {
	command.Flags().String("trace", "",
		"write each session's bytes, as they came and as they left, to a `FILE`; - is standard output")
	command.Flags().Bool("trace-input", false, "also trace what clients type, passwords included")
}

func addHealthFlag(command *cobra.Command) {
	command.Flags().String("health", "", "an `ADDRESS` for health checks alone, whatever the config says (default off)")
}

func daemonOptions(command *cobra.Command) (options daemon.Options, err error) {
	options.Version = currentVersion()
	if text, source := setting(command, "health"); text != "" {
		options.Health, err = policy.ParseAddress(text)
		if err != nil {
			return options, fmt.Errorf("%s: %w", source, err)
		}
	}
	if text, source := setting(command, "trace-input"); text != "" {
		var ok bool
		options.TraceInput, ok = yesno.Parse(text)
		if !ok {
			return options, fmt.Errorf("%s must be true or false", source)
		}
	}
	switch path, source := setting(command, "trace"); {
	case path == "" && options.TraceInput:
		err = errors.New("--trace-input needs --trace FILE")
	case strings.HasPrefix(path, "--"):
		err = fmt.Errorf("%s needs a FILE, or - for standard output, and %s looks like a flag", source, path)
	case path == "-":
		options.Trace = command.OutOrStdout()
	case path != "":
		options.Trace, err = openTrace(path)
		if err != nil {
			err = fmt.Errorf("%s: %w", source, err)
		}
	}
	return options, err
}

// openTrace opens a file for appending, readable only by its owner. The file is recreated if it is moved or deleted.
func openTrace(path string) (io.Writer, error) {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return nil, err
	}
	file := logfile.New(path)
	if _, err := file.Check(""); err != nil {
		return nil, err
	}
	go func() {
		for range time.Tick(time.Second) {
			_, _ = file.Check("") // the next write reports a failure
		}
	}()
	return file, nil
}
