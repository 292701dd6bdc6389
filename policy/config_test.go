package policy_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

const everyRouteKey = `log: {level: DEBUG, format: json}
admin: {listen: 127.0.0.1:9323}
drain_timeout: 1m
routes:
  - name: VAX
    listen: "[::1]:2323"
    upstream: Host.Example
    policy: console
    rules:
      - {client: [192.0.2.0/25], terminal: "VT*", policy: plain-text}
      - {client: [192.0.2.0/24], policy: line-printer, name: printers}
      - {terminal: [tty33, "asr*"], policy: teletype-33}
    allow: [192.0.2.9/24, "::ffff:198.51.100.1"]
    deny: 192.0.2.7
    max_sessions: "10"
    max_sessions_per_client: 2
    dial_timeout: 1s
    handshake_timeout: 2s
    idle_timeout: 2h
    half_close_timeout: off
    keepalive: 0s
    proxy_protocol: {send: v2, accept_from: [127.0.0.1]}
    urgent: forward
  - listen: :2324
    upstream: original-destination
    allow_upstreams: ["192.0.2.0/24:23", "2001:db8::1"]
  - {listen: "unix:in.sock", upstream: "unix:Out.sock", policy: , rules: , proxy_protocol: }
`

func networks(texts ...string) (all policy.Networks) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func loadConfig(t *testing.T, text string, overrides ...policy.Override) (*policy.Config, error) {
	t.Helper()
	inFolder(t, map[string]string{"etc/c.yaml": text})
	return policy.LoadConfig("etc/c.yaml", overrides...)
}

func TestEveryRouteKey(t *testing.T) {
	got, err := loadConfig(t, everyRouteKey)
	if err != nil {
		t.Fatal(err)
	}
	named := func(name string) *policy.Policy { return &policy.Policy{Name: name} }
	withDefaults := func(r policy.Route) *policy.Route {
		r.Name, r.Policy, r.MaxSessions = r.Listen.String(), named("default"), 1024
		r.DialTimeout, r.HandshakeTimeout, r.HalfCloseTimeout, r.Keepalive = 10*time.Second, 5*time.Second,
			30*time.Second, 30*time.Second
		return &r
	}
	at := func(network policy.Network, target string) policy.Address {
		return policy.Address{Network: network, Target: target}
	}
	want := &policy.Config{
		LogLevel: "debug", LogFormat: "json", Admin: at(policy.TCP, "127.0.0.1:9323"), DrainTimeout: time.Minute,
		Routes: []*policy.Route{
			{
				Name: "VAX", Listen: at(policy.TCP, "[::1]:2323"), Upstream: at(policy.TCP, "host.example:23"),
				Policy: named("console"),
				Rules: []policy.Rule{
					{
						Clients: networks("192.0.2.0/25"), Terminals: []string{"vt*"}, Policy: named("plain-text"),
						Name: "1",
					},
					{Clients: networks("192.0.2.0/24"), Policy: named("line-printer"), Name: "printers"},
					{Terminals: []string{"tty33", "asr*"}, Policy: named("teletype-33"), Name: "3"},
				},
				Allow: networks("192.0.2.0/24", "198.51.100.1/32"), Deny: networks("192.0.2.7/32"),
				MaxSessions: 10, MaxSessionsPerClient: 2, DialTimeout: time.Second, HandshakeTimeout: 2 * time.Second,
				IdleTimeout: 2 * time.Hour, SendProxy: 2, AcceptProxyFrom: networks("127.0.0.1/32"),
				ForwardUrgent: true,
			},
			withDefaults(policy.Route{
				Listen: at(policy.TCP, ":2324"), Upstream: at(policy.OriginalDestination, ""),
				AllowUpstreams: []policy.Destination{
					{Network: networks("192.0.2.0/24")[0], Port: 23}, {Network: networks("2001:db8::1/128")[0]},
				},
			}),
			withDefaults(policy.Route{
				Listen:   at(policy.Unix, filepath.Join("etc", "in.sock")),
				Upstream: at(policy.Unix, filepath.Join("etc", "Out.sock")),
			}),
		},
	}
	byName := cmp.Comparer(func(a, b *policy.Policy) bool { return a.Name == b.Name })
	if diff := cmp.Diff(want, got, byName, cmpopts.EquateComparable(netip.Prefix{})); diff != "" {
		t.Error(diff)
	}
}

func TestTheFirstMatchingRuleWins(t *testing.T) {
	config, err := loadConfig(t, everyRouteKey)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		client, terminal, want string
		asks, admitted         bool
	}{
		{"192.0.2.1", "vt100", "plain-text", true, true},
		{"192.0.2.7", "TTY33", "line-printer", true, false},
		{"::ffff:192.0.2.200", "TTY33", "line-printer", false, true},
		{"198.51.100.1", "ASR33", "teletype-33", true, true},
		{"198.51.100.1", "ASR33/TAPE", "teletype-33", true, true},
		{"198.51.100.2", "", "console", true, false},
	} {
		route, client, asked := config.Routes[0], netip.MustParseAddr(c.client), false
		got := route.PolicyFor(client, func() string { asked = true; return c.terminal }).Name
		if got != c.want || asked != c.asks || route.Admits(client) != c.admitted {
			t.Errorf("%+v: got %s, asked %t, admitted %t", c, got, asked, route.Admits(client))
		}
	}
}

func TestConfigMistakes(t *testing.T) {
	_, err := loadConfig(t, `admin: {listen: "localhost:2323"}
routes:
  - {name: a, listen: "127.0.0.1:2323", upstream: "h:0"}
  - {name: a, listen: ":2324", upstream: "127.0.0.1:2324"}
  - {listen: "192.0.2.1:2324", upstream: original-destination}
  - {listen: "2325", allow: [], deny: [192.0.2.0/33], idle_timeout: 30}
  - listen: "unix:a"
    upstream: "systemd:a"
    rules: [{terminal: "["}, {policy: default}]
    tls: {cert: gone.pem}
    upstream_tls: {ca: c.yaml}
`)
	wantProblems(t, err,
		"etc/c.yaml:3:23: listen: the address 127.0.0.1:2323 is already taken by localhost:2323 (line 1)",
		`etc/c.yaml:3:51: upstream: "h:0" is not an address`,
		`etc/c.yaml:4:5: routes: the name "a" is already taken on line 3`,
		"etc/c.yaml:4:42: upstream: the route would connect to itself",
		"etc/c.yaml:5:14: listen: the address 192.0.2.1:2324 is already taken by :2324 (line 4)",
		"etc/c.yaml:5:42: upstream: original-destination needs allow_upstreams",
		"etc/c.yaml:6:5: routes: this route needs upstream",
		`etc/c.yaml:6:14: listen: "2325" is not an address: write 127.0.0.1:2325`,
		"etc/c.yaml:6:29: allow: the list is empty",
		`etc/c.yaml:6:40: deny: "192.0.2.0/33" is not an IP address or a network`,
		"etc/c.yaml:6:69: idle_timeout: expected a positive time with its unit",
		"etc/c.yaml:8:15: upstream: systemd:NAME is only for listen",
		"etc/c.yaml:9:13: rules: this rule needs a policy",
		`etc/c.yaml:9:24: terminal: "[" is not a terminal name`,
		"etc/c.yaml:9:30: rules: this rule needs client, terminal or upstream",
		"etc/c.yaml:10:10: tls: needs both cert and key",
		"etc/c.yaml:10:17: cert: cannot read etc/gone.pem",
		`etc/c.yaml:11:24: ca: "c.yaml" holds no PEM certificate`,
	)
	_, err = loadConfig(t, "routes:\n  - listen: [::1]:23\n")
	wantProblems(t, err, "etc/c.yaml:2:13: an IPv6 address needs quotes")
	_, err = loadConfig(t, "rutes: []\n")
	wantProblems(t, err, `etc/c.yaml:1:1: unknown key "rutes"; did you mean "routes"?`)
}

func TestConfigWarnings(t *testing.T) {
	for keys, want := range map[string]string{
		"allow: [192.0.2.1], deny: [192.0.2.0/24]": "deny covers it",
		"allow: ":                      "every client is let in",
		"keepalive: 10h":               "is cut to 9h6m7s",
		"tls: ":                        "without TLS",
		"allow_upstreams: [192.0.2.1]": "no effect unless",
		"max_sessions: 1, max_sessions_per_client: 2":                                            "above max_sessions",
		"urgent: forward, upstream_tls: {}":                                                      "cannot carry",
		"policy: {to_host: {page_size: {pause: on}}}":                                            "pause has no effect",
		"rules: [{client: 192.0.2.0/24, policy: console}, {client: 192.0.2.1, policy: default}]": "never matches",
	} {
		config, err := loadConfig(t, "routes: [{listen: ':1', upstream: h, "+keys+"}]")
		if err != nil || len(config.Warnings) != 1 || !strings.Contains(config.Warnings[0].Message, want) {
			t.Errorf("%s: got %+v, %v; want one warning with %q", keys, config, err, want)
		}
	}
}

func TestOverrides(t *testing.T) {
	level := policy.Override{Key: "log.level", Values: []string{"warn"}, Source: "--log-level"}
	config, err := loadConfig(t, everyRouteKey, level)
	if err != nil || config.LogLevel != "warn" || config.LogFormat != "json" {
		t.Errorf("got %+v, %v", config, err)
	}
	_, err = policy.LoadConfig("",
		policy.Override{Key: "routes.listen", Values: []string{":1"}, Source: "--listen"},
		policy.Override{Key: "routes.upstream", Values: []string{"h"}, Source: "--upstream"},
		policy.Override{Key: "routes.allow", Values: []string{"192.0.2.1", "x"}, Source: "NAOPROXY_ALLOW"},
	)
	wantProblems(t, err, `NAOPROXY_ALLOW: "x" is not an IP address`)
}

func TestEndsThatDoNotFit(t *testing.T) {
	for keys, want := range map[string]string{
		"listen: h:1, upstream: h, listen_protocol: ssh": "listen_protocol: ssh needs its keys",
		"listen: h:1, upstream: h, upstream_protocol: ssh": `upstream_protocol: ` +
			`"ssh" is not a valid value`,
		"listen: serial:/a, upstream: h, listen_protocol: telnet": "listen_protocol: " +
			"a serial line is always raw",
		"listen: serial:/a, upstream: serial:/a": "upstream: the route would connect to itself",
		"listen: serial:/a, upstream: h, allow: 192.0.2.1": "allow: the client on a serial line has no " +
			"IP address",
		"listen: h:1, upstream: serial:/a, upstream_tls: {}":           "upstream_tls: a serial line has no TLS",
		"listen: h:1, upstream: serial:/a, proxy_protocol: {send: v1}": "proxy_protocol: the header would be typed",
		"listen: h:1, upstream: serial:/a, serial: {data_bits: 9}": "data_bits: " +
			"expected a whole number from 5 to 8",
		"listen: h:1, upstream: h, listen_protocol: raw, terminal: über": "terminal: a terminal type is",
	} {
		if _, err := loadConfig(t, "routes: [{"+keys+"}]"); err == nil || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v, want %s", keys, err, want)
		}
	}
}

func TestAHostMayStillBeNamedSerial(t *testing.T) {
	if got, err := policy.ParseUpstream("serial:2001"); err != nil ||
		got != (policy.Address{Network: policy.TCP, Target: "serial:2001"}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestARuleThatEarlierOnesHideGetsAWarning(t *testing.T) {
	for rules, isHidden := range map[string]bool{
		"{upstream: 192.0.2.0/24}, {upstream: 192.0.2.7}":                         true,
		"{upstream: 192.0.2.7}, {upstream: '192.0.2.7:23', client: 198.51.100.1}": true,
		"{client: 198.51.100.0/24}, {upstream: 192.0.2.7, client: 198.51.100.1}":  true,
		"{upstream: 192.0.2.7}, {upstream: 192.0.2.0/24}":                         false,
		"{upstream: '192.0.2.7:23'}, {upstream: 192.0.2.7}":                       false,
		"{upstream: 192.0.2.7, terminal: vt100}, {upstream: 192.0.2.7}":           false,
		"{upstream: 192.0.2.7, client: 198.51.100.1}, {upstream: 192.0.2.7}":      false,
		"{upstream: 192.0.2.0/24}, {client: 198.51.100.1}":                        false,
	} {
		path := filepath.Join(t.TempDir(), "c.yaml")
		text := "routes: [{listen: ':2323', upstream: original-destination, allow_upstreams: 192.0.2.0/24, rules: [" +
			strings.ReplaceAll(rules, "}", ", policy: default}") + "]}]"
		testkit.Check(t, os.WriteFile(path, []byte(text), 0o600))
		config, err := policy.LoadConfig(path)
		testkit.Check(t, err)
		if got := strings.Contains(fmt.Sprint(config.Warnings), "never matches"); got != isHidden {
			t.Errorf("%s: the warnings are %v", rules, config.Warnings)
		}
	}
}
