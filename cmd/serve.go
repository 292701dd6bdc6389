package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/cmd/internal/daemon"
	"github.com/naoproxy/naoproxy/internal/yesno"
	"github.com/naoproxy/naoproxy/policy"
)

const defaultListen = "127.0.0.1:2323"

// A serveFlag sets one key of the config, so it is checked as that key is.
type serveFlag struct {
	name, key, usage string
	list, isSwitch   bool
}

// defaultValue is used when no flag, variable or file sets the key. A container image sets these.
func (f serveFlag) defaultValue() (value, source string) {
	source = variable("default-" + f.name)
	value = os.Getenv(source)
	if value == "" && f.name == "listen" {
		return defaultListen, "--listen"
	}
	return value, source
}

var serveFlags = []serveFlag{
	{
		name: "upstream", key: "routes.upstream",
		usage: "the `HOST[:PORT]` to connect clients to (port 23 if none), unix:PATH or serial:PATH",
	},
	{
		name: "listen", key: "routes.listen",
		usage: "the `ADDRESS` to accept clients on, unix:PATH or serial:PATH (default " + defaultListen + ")",
	},
	{
		name: "policy", key: "routes.policy",
		usage: "a preset's `NAME` or a policy file (default \"" + policy.DefaultPreset + "\")",
	},
	{
		name: "shared", key: "routes.shared", isSwitch: true,
		usage: "keep the host connected, as one console for all clients",
	},
	{
		name: "shared-history", key: "routes.shared.history",
		usage: "the `SIZE` of the recent output that a new client gets (default 64KiB)",
	},
	{
		name: "shared-log", key: "routes.shared.log",
		usage: "write what the console shows to this `FILE`, or to one in a folder that ends in /",
	},
	{
		name: "shared-keyboard", key: "routes.shared.keyboard",
		usage: "`WHO` may type: anyone (default), or exclusive for one at a time",
	},
	{
		name: "escape", key: "routes.escape",
		usage: "the control `KEY` that starts a command to the proxy, such as ^T (default off)",
	},
	{name: "allow", key: "routes.allow", list: true, usage: "let in only these `NETWORKS`, separated by commas"},
	{name: "deny", key: "routes.deny", list: true, usage: "keep out these `NETWORKS`"},
	{
		name: "allow-upstreams", key: "routes.allow_upstreams", list: true,
		usage: "the `NETWORKS` that original-destination may dial",
	},
	{name: "max-sessions", key: "routes.max_sessions", usage: "the most sessions at once, a `NUMBER` (default 1024)"},
	{
		name: "idle-timeout", key: "routes.idle_timeout",
		usage: "end a session after this `TIME` with no traffic (default off)",
	},
	{
		name: "listen-protocol", key: "routes.listen_protocol",
		usage: "the `PROTOCOL` of clients: telnet (default), raw or ssh",
	},
	{
		name: "upstream-protocol", key: "routes.upstream_protocol",
		usage: "the `PROTOCOL` of the host: telnet (default) or raw",
	},
	{name: "ssh-host-key", key: "routes.ssh.host_key", usage: "the `FILE` with the proxy's private SSH key"},
	{
		name: "ssh-authorized-keys", key: "routes.ssh.authorized_keys",
		usage: "the `FILE` with the public keys that may connect",
	},
	{name: "urgent", key: "routes.urgent", usage: "`HOW` to pass on TCP urgent data: inline (default) or forward"},
	{name: "serial-baud", key: "routes.serial.baud", usage: "the `SPEED` of a serial line (default 9600)"},
	{name: "serial-data-bits", key: "routes.serial.data_bits", usage: "its data `BITS`, 5 to 8 (default 8)"},
	{
		name: "serial-parity", key: "routes.serial.parity",
		usage: "its `PARITY`: none (default), even, odd, mark or space",
	},
	{name: "serial-stop-bits", key: "routes.serial.stop_bits", usage: "its stop `BITS`, 1 (default) or 2"},
	{name: "serial-flow", key: "routes.serial.flow", usage: "its `FLOW` control: none (default), xonxoff or rtscts"},
	{
		name: "terminal", key: "routes.terminal.type",
		usage: "the terminal `TYPE` of a client that does not speak Telnet",
	},
	{
		name: "terminal-columns", key: "routes.terminal.columns",
		usage: "the `WIDTH` of a client's window, unless it says its own",
	},
	{name: "terminal-lines", key: "routes.terminal.lines", usage: "the `HEIGHT` of its window"},
	{
		name: "record", key: "routes.record",
		usage: "write what each client is shown to an asciicast file in this `FOLDER`",
	},
	{name: "record-limit", key: "routes.record_limit", usage: "the `SIZE` of one recording at most (default 64MiB)"},
	{
		name: "admin", key: "admin.listen",
		usage: "the `ADDRESS` of the status page, health checks and metrics (default off)",
	},
	{
		name: "control", key: "admin.control",
		usage: "the `PATH` of a socket for naoproxy reload, trace, disconnect and sessions (default off)",
	},
	{name: "auto-reload", key: "auto_reload", isSwitch: true, usage: "reload when a file that was read has changed"},
	{
		name: "drain-timeout", key: "drain_timeout",
		usage: "the `TIME` that sessions get to end after SIGTERM (default 30s)",
	},
	{name: "log-level", key: "log.level", usage: "`LEVEL`: debug, info (default), warn or error"},
	{name: "log-format", key: "log.format", usage: "`FORMAT`: text (default) or json"},
}

func newServe() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve [HOST[:PORT]]",
		Short: "Run the proxy",
		Long: `Run the proxy, from a config file or for one host named by flags.

Each flag has a variable, such as NAOPROXY_LOG_LEVEL for --log-level. Flags win
over variables, and both win over the file. SIGHUP reloads. SIGTERM waits for
sessions to end, and then exits.`,
		Example: `  naoproxy serve --upstream 192.0.2.10 --policy console
  naoproxy serve --config config.example.yaml`,
		Args: cobra.MaximumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			warnings := unknownVariables(command)
			path, overrides, err := serveSettings(command, args)
			var options daemon.Options
			if err == nil {
				options, err = daemonOptions(command)
			}
			if err != nil {
				printWarnings(command, warnings) // a misspelt variable may be the cause
				return err
			}
			return daemon.Run(func() (*policy.Config, policy.Files, error) {
				config, files, err := policy.ReadConfig(path, overrides...)
				if config != nil {
					config.Warnings = append(config.Warnings, warnings...)
				}
				if err == nil {
					err = moveToInstance(command, config)
				}
				return config, files, err
			}, options)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().String("config", "", "a config `FILE`, for several routes and every setting")
	for _, flag := range serveFlags {
		switch {
		case flag.list:
			command.Flags().StringSlice(flag.name, nil, flag.usage)
		case flag.isSwitch:
			command.Flags().Bool(flag.name, false, flag.usage)
		default:
			command.Flags().String(flag.name, "", flag.usage)
		}
		switch flag.name {
		case "policy":
			addSetFlag(command)
		case "record-limit":
			addTraceFlags(command)
		case "admin":
			addHealthFlag(command)
			addInstanceFlag(command)
		}
	}
	command.SetUsageFunc(printServeUsage)
	return command
}

// setUpstream sets --upstream from arguments that are written as for the telnet command.
func setUpstream(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if extension := filepath.Ext(args[0]); extension == ".yaml" || extension == ".yml" {
		return fmt.Errorf("write --config %s, or --policy %[1]s if it is a policy", args[0])
	}
	if flag := command.Flags().Lookup("upstream"); flag.Changed {
		args = append([]string{flag.Value.String()}, args...)
	}
	host, err := joinHostAndPort(args)
	if err != nil {
		return err
	}
	return command.Flags().Set("upstream", host)
}

func joinHostAndPort(args []string) (string, error) {
	if len(args) == 1 {
		return args[0], nil
	}
	if _, err := strconv.ParseUint(args[1], 10, 16); err != nil || len(args) > 2 {
		return "", fmt.Errorf("%q is not one host; write HOST or HOST:PORT, and put a flag before anything else",
			strings.Join(args, " "))
	}
	return net.JoinHostPort(strings.Trim(args[0], "[]"), args[1]), nil
}

// setting returns a flag's value, or else its variable's, and the name of where it came from.
func setting(command *cobra.Command, name string) (value, source string) {
	if flag := command.Flags().Lookup(name); flag.Changed {
		if list, err := command.Flags().GetStringSlice(name); err == nil {
			return strings.Join(list, ","), "--" + name
		}
		return flag.Value.String(), "--" + name
	}
	value = os.Getenv(variable(name))
	if value == "" {
		return "", ""
	}
	return value, variable(name)
}

func flagsAskForJSON(command *cobra.Command) bool {
	if command.Flags().Lookup("log-format") == nil {
		return false
	}
	format, _ := setting(command, "log-format")
	return strings.EqualFold(cmp.Or(format, os.Getenv(variable("default-log-format"))), "json")
}

func serveSettings(command *cobra.Command, args []string) (path string, overrides []policy.Override, err error) {
	if err := setUpstream(command, args); err != nil {
		return "", nil, err
	}
	path, pathSource := setting(command, "config")
	if command.Flags().Changed("upstream") && !command.Flags().Changed("config") {
		path = ""
	}
	for _, flag := range serveFlags {
		value, source := setting(command, flag.name)
		isDefault, besideFile := source == "", path != "" && strings.HasPrefix(flag.key, "routes.")
		if isDefault {
			value, source = flag.defaultValue()
		}
		if value == "" && isDefault || besideFile && isDefault {
			continue
		}
		if besideFile {
			return "", nil, fmt.Errorf("%s cannot be used with %s: put %s in the file's route", source, pathSource,
				flag.key[len("routes."):])
		}
		values := []string{value}
		if flag.list {
			values = strings.Split(value, ",")
		}
		overrides = append(overrides, policy.Override{
			Key: flag.key, Values: values, Source: source, Default: isDefault,
		})
	}
	overrides, err = joinShared(overrides)
	if err != nil {
		return "", nil, err
	}
	if settings := serveSetFlag(command); len(settings.Values) > 0 && path != "" {
		return "", nil, fmt.Errorf("%s cannot be used with %s: put the keys in the route's policy", settings.Source,
			pathSource)
	} else if len(settings.Values) > 0 {
		overrides = append(overrides, settings)
	}
	if path == "" && !slices.ContainsFunc(overrides, func(o policy.Override) bool {
		return o.Key == "routes.upstream"
	}) {
		return "", nil, errors.New("serve needs --upstream HOST or --config FILE")
	}
	return path, overrides, nil
}

// joinShared drops --shared when a flag such as --shared-log is also given, since that flag implies it.
func joinShared(overrides []policy.Override) ([]policy.Override, error) {
	whole := slices.IndexFunc(overrides, func(o policy.Override) bool { return o.Key == "routes.shared" })
	part := slices.IndexFunc(overrides, func(o policy.Override) bool {
		return strings.HasPrefix(o.Key, "routes.shared.")
	})
	if whole < 0 || part < 0 {
		return overrides, nil
	}
	if yes, _ := yesno.Parse(overrides[whole].Values[0]); !yes {
		return nil, fmt.Errorf("%s needs %s to be true", overrides[part].Source, overrides[whole].Source)
	}
	return slices.Delete(overrides, whole, whole+1), nil
}
