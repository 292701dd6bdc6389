//go:build linux

package test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
)

// A daemon is a running naoproxy serve, with JSON logs and an admin endpoint.
type daemon struct {
	*process
	dir   string
	addr  string // of its first route
	admin string

	expectsPanic bool
}

// route returns a config with one route, named r, on a free port.
func route(upstream fmt.Stringer, keys string) string {
	return fmt.Sprintf("routes: [{name: r, listen: 127.0.0.1:0, upstream: %q, %s}]\n", upstream, keys)
}

func serve(t *testing.T, config string) *daemon {
	t.Helper()
	return serveIn(t, tempDir(t), config)
}

func serveIn(t *testing.T, dir, config string, flags ...string) *daemon {
	t.Helper()
	d := startDaemon(t,
		exec.Command(binary(), append([]string{"serve", "--config", writeFile(t, dir, "config.yaml", config),
			"--log-format", "json", "--admin", "unix:" + filepath.Join(dir, "admin")}, flags...)...))
	d.dir = dir
	return d
}

func startDaemon(t *testing.T, command *exec.Cmd) *daemon {
	t.Helper()
	d := &daemon{process: start(t, command)}
	t.Cleanup(func() {
		log := d.output.String()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "internal error") && !d.expectsPanic ||
			t.Failed() {
			t.Errorf("the proxy's log ends:\n%s", log[max(0, len(log)-2000):])
		}
	})
	d.addr = d.logged(t, "listening").Listen
	if d.admin = d.logged(t, "admin endpoint is up").Listen; filepath.IsAbs(d.admin) {
		d.admin = "unix:" + d.admin
	}
	return d
}

type logEntry struct {
	Level, Listen, Client, Policy, Terminal, Reason, Error, Duration, Key string
	Rule, Changed, Suspended                                              string
	WithInput                                                             bool `json:"with_input"`

	KeyComment    string `json:"key_comment"`
	Dropped       int
	NotLogged     int    `json:"not_logged"`
	RetryIn       string `json:"retry_in"`
	BytesToClient int    `json:"bytes_to_client"`
	BytesToHost   int    `json:"bytes_to_host"`
}

// logged waits for the next log line whose message starts with a text.
func (d *daemon) logged(t *testing.T, message string) (entry logEntry) {
	t.Helper()
	line := d.await(t, `"msg":"`+message)
	check(t, json.Unmarshal([]byte(line[strings.LastIndexByte(line, '\n')+1:]+d.await(t, "\n")), &entry))
	return entry
}

func (d *daemon) reload(t *testing.T, config string) {
	t.Helper()
	writeFile(t, d.dir, "config.yaml", config)
	d.signal(t, syscall.SIGHUP)
}

func (d *daemon) fetch(t *testing.T, path string) (string, error) {
	t.Helper()
	address, err := policy.ParseAddress(d.admin)
	check(t, err)
	client := http.Client{Timeout: patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, string(address.Network), address.Target)
		},
	}}
	response, err := client.Get("http://localhost" + path)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", errors.New(response.Status)
	}
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func (d *daemon) get(t *testing.T, path string) string {
	t.Helper()
	body, err := d.fetch(t, path)
	check(t, err)
	return body
}

func (d *daemon) metric(t *testing.T, series string) int {
	t.Helper()
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (.*)$`).FindStringSubmatch(d.get(t, "/metrics"))
	if match == nil {
		t.Fatalf("there is no metric %s", series)
	}
	value, err := strconv.ParseFloat(match[1], 64)
	check(t, err)
	return int(value)
}

func (d *daemon) awaitMetric(t *testing.T, series string, want int) {
	t.Helper()
	poll(t, func() string {
		if got := d.metric(t, series); got != want {
			return fmt.Sprintf("%s is %d, want %d", series, got, want)
		}
		return ""
	})
}

func (d *daemon) refused(t *testing.T, reason string) logEntry {
	t.Helper()
	entry := d.logged(t, "client refused")
	equal(t, "reason", entry.Reason, reason)
	if d.metric(t, `naoproxy_refusals_total{reason="`+reason+`",route="r"}`) == 0 {
		t.Fatal("the refusal is not counted")
	}
	return entry
}

// session connects a client, and returns both ends.
func (d *daemon) session(t *testing.T, h *host) (client, far end) {
	t.Helper()
	client = dial(t, d.addr)
	return client, h.accept(t)
}

func port(addr string) string {
	_, port, _ := net.SplitHostPort(addr)
	return port
}
