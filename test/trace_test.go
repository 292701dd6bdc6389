//go:build linux

package test

import (
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func (d *daemon) trace(t *testing.T, flags ...string) *process {
	t.Helper()
	p := start(t, exec.Command(binary(), append([]string{"trace", "--control", d.dir + "/control"}, flags...)...))
	equal(t, "with_input", d.logged(t, "trace started").WithInput, len(flags) > 0 && flags[0] == "--input")
	return p
}

func TestALiveTraceShowsTheNewSessionsThatItAsksFor(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveWithControl(t, route(h, ""))
	early, earlyHost := d.session(t, h)
	earlyHost.reaches(early, "x", "x")
	plain, withInput := d.trace(t, "--route", "r", "--client", "127.0.0.0/8"), d.trace(t, "--input")
	other := d.trace(t, "--client", "192.0.2.0/24")
	earlyHost.reaches(early, "early", "early")
	client, far := d.session(t, h)
	client.reaches(far, "secret", "secret")
	far.reaches(client, "a\tb\n", "a       b\r\n")

	withInput.await(t, "client > proxy  secret")
	shown := plain.await(t, "proxy > client  a       b<CR><LF>")
	contains(t, shown, "#2 opened", "<hidden x6>")
	equal(t, "shows what it should not", strings.Contains(shown, "secret") || strings.Contains(shown, "early"), false)
	other.signal(t, syscall.SIGINT)
	equal(t, "status after Ctrl-C", other.exitStatus(t), 0)
	equal(t, "the trace of other clients", other.output.String(), "")
	d.logged(t, "trace ended")

	for flags, says := range map[string]string{
		"--route=q": `there is no route "q"`, "--client=x": "not an IP address",
	} {
		output, status := d.order(t, "trace", flags)
		contains(t, output, says)
		equal(t, "status", status, 1)
	}
	viaAdmin := start(t, exec.Command(binary(), "trace", "--control", d.dir+"/admin"))
	equal(t, "status of a trace from the admin endpoint", viaAdmin.exitStatus(t), 1)
}

func TestAStalledTraceGetsAGapAndHoldsUpNothing(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveWithControl(t, route(h, "policy: transparent"))
	stalled := d.trace(t)
	stalled.signal(t, syscall.SIGSTOP)
	client, far := d.session(t, h)
	const size = 12 << 20
	go func() { _, _ = io.WriteString(far, strings.Repeat("ab", size/2)) }() // the read reports a failure
	_, err := io.CopyN(io.Discard, client, size)
	check(t, err)
	d.logged(t, "the trace has a gap")
	stalled.signal(t, syscall.SIGCONT)
	stalled.await(t, "gap: ")
}

func TestATraceReplaysCleanHoweverTheProxyEndsTheSession(t *testing.T) {
	t.Parallel()
	for _, how := range []string{"disconnect", "reload", "shutdown"} {
		for _, keys := range []string{"", "shared: true, escape: ^T"} {
			t.Run(how+" "+keys, func(t *testing.T) {
				t.Parallel()
				h := newHost(t)
				d := serveWithControl(t, "drain_timeout: 10ms\n"+route(h, keys))
				trace := d.trace(t)
				client, far := d.session(t, h)
				trace.await(t, "opened")
				far.send("\x1b[?1049h\x1b[1ma\tb\n\x1b[?1049lend")
				client.until("end")
				if keys != "" {
					client.send("\x14?")
					trace.await(t, "command: <hidden x1>")
				}
				switch how {
				case "disconnect":
					d.order(t, "disconnect", "1")
				case "reload":
					d.reload(t, "drain_timeout: 10ms\n"+route(newHost(t), ""))
				}
				d.signal(t, syscall.SIGTERM)
				equal(t, "the status of trace", trace.exitStatus(t), 0)
				lines, _, _ := strings.Cut(trace.output.String(), "naoproxy: the proxy has stopped")
				contains(t, lines, "#1 closed")
				equal(t, "private options in "+lines, strings.Contains(lines, "IAC SB 25"), false)
				equal(t, "failures", run(t, lines, binary(), "replay", "--check", "--quiet"), "")
			})
		}
	}
}

func TestTheLogAndTheMetricsSayWhatHappened(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	policy := "{extends: default, to_client: {case: upper}, to_host: {map: {DEL: BS}}}"
	d := serveWithControl(t,
		route(h, "rules: [{client: 192.0.2.7, policy: bbs}, {name: near, client: 127.0.0.1, policy: "+policy+"}]"))
	client, far := d.session(t, h)
	equal(t, "rule", d.logged(t, "session opened").Rule, "near")
	far.reaches(client, "a\t1\t2\n", "A       1       2\r\n")
	client.reaches(far, "\x7f", "\b")
	far.reaches(client, "\xff\xfb\x00", "\xff\xfb\x00")
	client.reaches(far, "\xff\xfd\x00", "\xff\xfd\x00")
	list, _ := d.order(t, "sessions")
	contains(t, list, "RULE", "near")
	contains(t, d.get(t, "/"), "rule near")
	check(t, errors.Join(client.Close(), far.Close(), h.Close()))
	closed := d.logged(t, "session closed")
	equal(t, "changed", closed.Changed, "horizontal_tab=2 bare_lf=1 case=1 to_host.map=1")
	equal(t, "suspended", closed.Suspended, "binary")

	dial(t, d.addr)
	d.logged(t, "cannot reach the host")
	for series, want := range map[string]int{
		`rule_sessions_total{route="r",rule="near"}`: 1, `rule_dial_failures_total{route="r",rule="near"}`: 1,
		`rule_dial_failures_total{route="r",rule="1"}`: 0, `rule_sessions_total{route="r",rule=""}`: 0,
		`suspensions_total{reason="binary",route="r"}`: 1,
	} {
		equal(t, series, d.metric(t, "naoproxy_"+series), want)
	}
}

func followLiveTrial(r *recipe) {
	t, h := r.t, hostAt(r.t, "tcp", "192.0.2.10:23")
	proxy := r.serve()
	proxy.await(t, "control socket is up")
	writeFile(t, r.dir, "new.yaml", yamlBlock.FindStringSubmatch(r.text)[1])
	trial := start(t, r.next("naoproxy trace"))
	proxy.await(t, "trace started")
	client := dial(t, "127.0.0.1:2323")
	h.accept(t).reaches(client, "JOB\tSTATE\n", "JOB     STATE\r\n")
	// The line's number is left out, since it depends on how many steps the session happened to take before.
	_, failure, found := strings.Cut(textBlock.FindStringSubmatch(r.text)[1], ": session 1")
	equal(t, "whether the recipe shows a failure", found, true)
	trial.await(t, ": session 1"+failure)
	check(t, syscall.Kill(-trial.Process.Pid, syscall.SIGINT))
	trial.await(t, "1 failure in 1 of 1 file")
}

func TestATraceThatIsNotWholeSaysSo(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveWithControl(t, route(h, ""))
	trace := d.trace(t)
	for range 40 {
		asker := dial(t, d.dir+"/control")
		asker.send("GET /healthz HTTP/1.1\r\nHost: naoproxy\r\n\r\n")
		asker.until("ok\n")
	}
	ended := d.trace(t)
	ended.signal(t, syscall.SIGINT)
	d.logged(t, "trace ended")
	d.session(t, h)
	trace.await(t, "#1 opened")
	d.kill()
	equal(t, "the status after the proxy is killed", trace.exitStatus(t), 1)
	contains(t, trace.output.String(), "\ngap: ", "cut off")

	d = serveWithControl(t, "drain_timeout: 10ms\n"+route(h, ""))
	trace = d.trace(t)
	trace.signal(t, syscall.SIGSTOP)
	client, far := d.session(t, h)
	const size = 1 << 20
	go func() { _, _ = io.WriteString(far, strings.Repeat("a", size)) }() // the read reports a failure
	_, err := io.CopyN(io.Discard, client, size)
	check(t, err)
	d.signal(t, syscall.SIGTERM)
	d.exitStatus(t)
	trace.signal(t, syscall.SIGCONT)
	equal(t, "the status of a reader that was too slow for the shutdown", trace.exitStatus(t), 1)
	contains(t, trace.output.String(), "\ngap: ")
}

func TestAWholeConfigIsTriedOnATrace(t *testing.T) {
	t.Parallel()
	s := newSite(t, false)
	config := strings.Replace(gatewayConfig, "100.10:23", "100.0/24:23", 1) +
		"    deny: [192.0.2.1]\n    rules: [{name: plain, upstream: 198.51.100.11, policy: transparent}]\n"
	s.Gateway.Do(func() { s.proxy = serveWithControl(t, config) })
	s.apply(config)
	d := s.proxy
	all, byRule, byHost := d.trace(t), d.trace(t, "--rule", "plain"), d.trace(t, "--upstream", "198.51.100.10")
	equal(t, "the first host", lineEnd(s.session()), "\r\n")
	equal(t, "the second host", s.lineEndFrom(2, s.Hosts, s.host(11, 23)), "\n")
	equal(t, "active", d.metric(t, `naoproxy_rule_sessions_active{route="r",rule="plain"}`), 1)
	d.awaitMetric(t, `naoproxy_rule_bytes_total{direction="to_client",route="r",rule=""}`, 2)
	_, err := s.tryDial(2, 0, s.host(11, 23))
	check(t, err)
	equal(t, "--rule shows the first host", strings.Contains(byRule.await(t, "cannot reach the host"), "100.10"), false)
	equal(t, "--upstream shows the second", strings.Contains(byHost.await(t, "<CR><LF>"), "100.11"), false)
	all.await(t, "cannot reach the host")
	all.await(t, "\n")
	trace := writeFile(t, d.dir, "trace", all.output.String())
	for _, c := range [][3]string{
		{"", "", "status 0"},
		{"transparent", "default", "session 2: the client gets something else"},
		{"192.0.2.1]", "192.0.2.2]", "the config would refuse it"},
		{"192.0.2.9", "192.0.2.2", "would not intercept it"},
		{"name: r", "name: renamed", "status 0"},
		{"upstream: 198.51.100.11", "terminal: vt100", "depends on the terminal type"},
		{config, "routes: [{listen: 127.0.0.1:1, upstream: 192.0.2.10}]", "no route"},
	} {
		path := writeFile(t, d.dir, "new.yaml", strings.Replace(config, c[0], c[1], 1))
		p := start(t, exec.Command(binary(), "replay", "--check", "--quiet", "--config", path, trace))
		contains(t, fmt.Sprint("status ", p.exitStatus(t), " ", p.output), c[2])
	}
}

func TestATraceShowsWhoIsRefused(t *testing.T) {
	t.Parallel()
	d := serveWithControl(t, route(newHost(t), "deny: 127.0.0.1"))
	trace := d.trace(t)
	dial(t, d.addr)
	contains(t, trace.await(t, "\n"), "# ", "127.0.0.1:", "refused (denied)")
}

func TestStoppedOutputShowsInTheStateAndIsCounted(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, route(h, "policy: teletype-33"))
	client, far := d.session(t, h)
	client.reaches(far, "\x13", "\x13")
	contains(t, d.get(t, "/sessions"), `"state":"stopped"`)
	client.reaches(far, "\x11", "\x11")
	far.reaches(client, "N\bN", "N")
	check(t, errors.Join(client.Close(), far.Close()))
	equal(t, "changed", d.logged(t, "session closed").Changed, "backspace=1 flow_control=1")
}
