//go:build linux

package test

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestAdminShowsASessionAndNoneOfItsData(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "rules: [{terminal: [tty33], policy: teletype-33}]")+"log: {level: debug}")
	equal(t, "health", d.get(t, "/healthz")+d.get(t, "/readyz")+d.get(t, "/sessions"), "ok\nready\n[]\n")

	client := dial(t, d.addr)
	client.send("\xff\xfb\x18\xff\xfa\x18\x00vt\x1b[2J\xff\xf0\xff\xfc\x18")
	client.expect("\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0\xff\xfe\x18")
	far := onlyDialledFor(t, client, h)
	client.reaches(far, "hunter2\xff\xfa\x27hunter2\xff\xf0", "hunter2\xff\xfa\x27hunter2\xff\xf0")
	// The host takes on form feeds, and sends a password where a value should be.
	far.reaches(client, "\xff\xfd\x0d\xff\xfa\x0d\x01\x00\xff\xf0\xff\xfa\x0d\x01hunter2\xff\xf0hunter2\t\t|",
		"\xff\xfd\x0dhunter2         |")
	far.expect("\xff\xfb\x0d\xff\xfa\x0d\x00\xff\xff\xff\xf0")

	for series, want := range map[string]int{
		`sessions_active{route="r"}`: 1, `sessions_total{route="r"}`: 1,
		`bytes_total{direction="to_client",route="r"}`: 20, `bytes_total{direction="to_host",route="r"}`: 32,
		`dispositions_total{option="horizontal_tab",route="r"}`:   2,
		`invalid_negotiations_total{option="formfeed",route="r"}`: 1,
	} {
		d.awaitMetric(t, "naoproxy_"+series, want)
	}
	type optionState struct{ Option, Handler, Value string }
	var sessions []struct {
		Client, Route, Upstream, Policy, Terminal string
		BytesToClient                             uint64 `json:"bytes_to_client"`
		BytesToHost                               uint64 `json:"bytes_to_host"`
		Options                                   map[string]map[string]optionState
	}
	check(t, json.Unmarshal([]byte(d.get(t, "/sessions")), &sessions))
	equal(t, "sessions", len(sessions), 1)
	options := sessions[0].Options
	equal(t, "tabs", options["to_client"]["horizontal_tab"], optionState{
		Option: "NAOHTD", Handler: "proxy", Value: "simulate",
	})
	equal(t, "form feeds", options["to_client"]["formfeed"].Handler, "host")
	equal(t, "the other direction", options["to_host"]["formfeed"].Handler, "none")
	table := run(t, "", binary(), "sessions", "--admin", d.admin)
	contains(t, table, client.LocalAddr().String(), `vt\x1b[2J`, "horizontal_tab=simulate (proxy)",
		"formfeed=keep (host)")

	shown := table + d.get(t, "/sessions") + d.get(t, "/metrics")
	check(t, client.Close())
	check(t, far.Close())
	closed := d.logged(t, "session closed")
	equal(t, "bytes", [2]int{closed.BytesToClient, closed.BytesToHost}, [2]int{20, 32})
	equal(t, "active", d.metric(t, `naoproxy_sessions_active{route="r"}`), 0)
	if shown += d.output.String(); strings.Contains(shown, "hunter2") || strings.Contains(shown, "\x1b") {
		t.Errorf("a peer's data is shown:\n%s", shown)
	}
}

func TestServeRunsFromVariablesAlone(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	command := exec.Command(binary(), "serve", "--policy", "plain-text")
	command.Env = append(os.Environ(), "NAOPROXY_UPSTREAM="+h.String(), "NAOPROXY_LISTEN=127.0.0.1:0",
		"NAOPROXY_ADMIN=127.0.0.1:0",
		"NAOPROXY_LOG_FORMAT=json", "NAOPROXY_DENY=127.0.0.2,127.0.0.3", "NAOPROXY_POLICY=transparent")
	d := startDaemon(t, command)
	dialFrom(t, "127.0.0.3", d.addr).expectLast("")
	client, far := d.session(t, h)
	far.reaches(client, "\f", "\r\n")

	response, err := http.Post("http://"+d.admin+"/sessions", "", nil)
	check(t, err)
	check(t, response.Body.Close())
	equal(t, "status of a POST", response.StatusCode, http.StatusMethodNotAllowed)
}

var flagName = regexp.MustCompile(`(?m)^ +--([a-z-]+)`)

func TestEveryServeFlagHasAVariable(t *testing.T) {
	t.Parallel()
	flags := flagName.FindAllStringSubmatch(run(t, "", binary(), "serve", "--help"), -1)
	equal(t, "there are flags", len(flags) > 0, true)
	for _, flag := range flags {
		variable := "NAOPROXY_" + strings.ToUpper(strings.ReplaceAll(flag[1], "-", "_"))
		command := exec.Command(binary(), "serve")
		command.Env = []string{
			"NAOPROXY_UPSTREAM=" + reservePort(t).String(), "NAOPROXY_LISTEN=127.0.0.1:0",
			variable + "=/dev/null/é no good",
		}
		p := start(t, command)
		equal(t, "status", p.exitStatus(t), 1)
		contains(t, p.output.String(), variable)
	}
}
