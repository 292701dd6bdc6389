package policy

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestEveryFieldOfARouteHasOneRow(t *testing.T) {
	rows := map[string]int{}
	for _, key := range routeKeys {
		for _, field := range key.fields {
			rows[field]++
		}
		if key.read == nil || key.onReload == 0 || key.onReload != nextSession && key.same == nil {
			t.Errorf("%s lacks its reader, or does not say what a reload does", key.name)
		}
	}
	for field := range reflect.TypeFor[Route]().Fields() {
		if rows[field.Name] != 1 {
			t.Errorf("Route.%s is in %d rows", field.Name, rows[field.Name])
		}
		delete(rows, field.Name)
	}
	if len(rows) > 0 {
		t.Errorf("rows name fields that do not exist: %v", rows)
	}
}

func loadText(t *testing.T, text string) *Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.yaml")
	testkit.Check(t, os.WriteFile(path, []byte(text), 0o600))
	config, err := LoadConfig(path)
	testkit.Check(t, err)
	return config
}

func TestWhatAReloadTakesForAChange(t *testing.T) {
	const pager = "policy: {extends: automation, to_client: {map: {a: b}, pager: {also: [{match: x, send: y}]}}}"
	route := func(keys string) *Route {
		return loadText(t, `routes: [{listen: "serial:/dev/null", upstream: 192.0.2.1, shared: true, `+keys+
			"}]").Routes[0]
	}
	for _, c := range []struct {
		before, after   string
		alike, sameHost bool
	}{
		{pager, pager, true, true},
		{pager, strings.Replace(pager, "send: y", "send: z", 1), false, true},
		{pager, strings.Replace(pager, "a: b", "a: c", 1), false, true},
		{"rules: [{terminal: a, " + pager + "}]", "rules: [{terminal: a, " + pager + "}]", true, true},
		{"policy: {refuse_options: [echo]}", "policy: {refuse_options: [naws]}", false, true},
		{
			"policy: {refuse_options: [echo, naws]}", "policy: {description: other, refuse_options: [naws, echo]}",
			true, true,
		},
		{"", "watch: true", false, true},
		{"", "terminal: vt52", false, true},
		{"", "serial: {baud: 300}", false, true},
		{"", "max_sessions: 3, description: other", true, true},
		{"", "upstream_protocol: raw", true, false},
		{"upstream_tls: on", "upstream_tls: {server_name: other}", true, false},
	} {
		before, after := route(c.before), route(c.after)
		if alike, sameHost := before.ServesAlike(after), before.SameHost(after); alike != c.alike ||
			sameHost != c.sameHost {
			t.Errorf("from %q to %q: alike is %t, and the same host %t", c.before, c.after, alike, sameHost)
		}
	}
}

func TestAnEmptyValueLeavesTheDefault(t *testing.T) {
	config := loadText(t, `
defaults: {shared: true, watch: true, allow: [192.0.2.0/24], deny: [192.0.2.9], max_sessions: 2}
routes:
  - {listen: "127.0.0.1:1", upstream: 192.0.2.1, watch: , allow: , deny: , max_sessions: }
  - {listen: "127.0.0.1:2", upstream: 192.0.2.1, watch: false, allow: [], deny: []}
  - {listen: "127.0.0.1:3", upstream: 192.0.2.1, watch: , shared: }
  - {listen: "systemd:telnet", upstream: 192.0.2.1}
`)
	for i, guarded := range map[int]bool{0: true, 1: false, 3: true} {
		if r := config.Routes[i]; r.Watch != guarded || len(r.Allow) > 0 != guarded || len(r.Deny) > 0 != guarded ||
			r.MaxSessions != 2 {
			t.Errorf("route %d is %+v", i, r)
		}
	}
	// The third was written for a release, and must still load.
	if warnings := config.Warnings; len(warnings) != 2 ||
		!strings.Contains(warnings[0].Message, "every client is let in") ||
		!strings.Contains(warnings[1].Message, "watch: is empty") {
		t.Errorf("the warnings are %v", warnings)
	}
}

func TestAnOptionThatIsNotNAOHasNoKey(t *testing.T) {
	if key, setting := Key(codec.Echo), new(Output).Setting(codec.NAWS); key != "" || setting != (Setting{}) {
		t.Errorf("got %q and %v", key, setting)
	}
}

func TestWhatInterceptCannotBeCombinedWith(t *testing.T) {
	const valid = `{listen: ":23", upstream: original-destination, allow_upstreams: "192.0.2.0/24:23", ` +
		`intercept: {interfaces: eth0}}`
	for _, c := range [][3]string{
		{"original-destination", "192.0.2.1", "needs upstream: original-destination"},
		{`":23"`, "192.0.2.1:23", "only a port"},
		{"/24:23", "/24", "needs a port"},
		{"interfaces: eth0", "except: 192.0.2.1", "needs interfaces"},
		{"eth0", "[]", "needs interfaces"},
		{"eth0}", "eth0}, proxy_protocol: {accept_from: 192.0.2.1}", "accept_from"},
		{"}}", "}}, " + strings.Replace(valid, `":23"`, `":24"`, 1), "already intercepts"},
	} {
		path := filepath.Join(t.TempDir(), "c.yaml")
		testkit.Check(t, os.WriteFile(path, []byte("routes: ["+strings.Replace(valid, c[0], c[1], 1)+"]"), 0o600))
		if _, err := LoadConfig(path); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s, the error is %v", c[1], err)
		}
	}
}
