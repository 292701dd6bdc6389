//go:build linux

package test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestARealTraceReplaysClean(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ policy, keys, flag string }{
		{"default", "", "--trace-input=false"},
		{"default", "shared: true", "--trace-input=false"},
		{"automation", "", "--trace-input"},
		{"teletype-33", "", "--trace-input"},
	} {
		t.Run(c.policy+" "+c.keys, func(t *testing.T) {
			t.Parallel()
			h, dir := newHost(t), tempDir(t)
			trace := filepath.Join(dir, "trace")
			d := serveIn(t, dir, route(h, "half_close_timeout: 100ms, policy: "+c.policy+", "+c.keys), "--trace", trace,
				c.flag)
			screen, _ := inetutils.logIn(t, d.addr, h, `printf '\033[1m  é<\377\n'; `+staircase+"; read bye")
			screen.await(t, "END")
			screen.kill()
			awaitFile(t, trace, "#1 closed")

			contains(t, run(t, "", binary(), "replay", "--policy", c.policy, "--check", trace), "PAYROLL DONE<CR><LF>",
				"horizontal_tab")
			other := start(t, exec.Command(binary(), "replay", "--policy", c.policy, "--set", "horizontal_tab=space",
				"--check", trace))
			equal(t, "the status under another policy", other.exitStatus(t), 1)
			contains(t, other.output.String(), trace+":", "JOB STATE<CR><LF>\n", "1 of 1 file")
		})
	}
}

func TestARawClientsTraceSaysWhatItsBytesDoNot(t *testing.T) {
	t.Parallel()
	h, dir := newHost(t), tempDir(t)
	trace := filepath.Join(dir, "trace")
	d := serveIn(t, dir, route(h, "listen_protocol: raw, policy: plain-text, terminal: {columns: 4}"), "--trace", trace,
		"--trace-input")
	client, far := d.session(t, h)
	client.reaches(far, "ls\n", "ls\r\n")
	far.reaches(client, "abcde\rx\r\n", "abcdx\r\n")
	check(t, far.Close())
	client.expectLast("")
	check(t, client.Close())
	awaitFile(t, trace, "#1 closed")
	run(t, "", binary(), "replay", "--policy", "plain-text", "--check", trace)
}

func TestAReloadReachesASharedConsolesHost(t *testing.T) {
	t.Parallel()
	const doTabs, willTabs, wontTabs = "\xff\xfd\x0c", "\xff\xfb\x0c", "\xff\xfc\x0c"
	value := func(role, value string) string { return "\xff\xfa\x0c" + role + value + "\xff\xf0" }
	h := newHost(t)
	config := func(keys string) string { return shared(h, "shared: true, policy: {"+keys+"}") }
	d := serve(t, config("refuse_options: [echo]"))
	far := h.accept(t)
	far.reaches(far, doTabs+"\xff\xfb\x01", wontTabs+"\xff\xfe\x01")

	d.reload(t, config("to_client: {horizontal_tab: {pad: 2, mode: rewrite}}"))
	far.expect("\xff\xfd\x01" + willTabs)
	d.logged(t, "console renegotiated")
	far.reaches(far, "\xff\xfb\x01"+doTabs+value("\x01", "\x00"), value("\x00", "\x02"))

	// The host pads as it was told, so the proxy does not pad again.
	client := dial(t, d.addr)
	client.until(doTabs)
	far.send("a\t\x00\x00b")
	equal(t, "the output", strings.Count(client.until("b"), "\x00"), 2)

	d.reload(t, config("to_client: {horizontal_tab: {pad: 5, mode: rewrite}}"))
	far.expect(value("\x00", "\x05"))
	d.reload(t, config("refuse_options: [echo], to_client: {horizontal_tab: {mode: refuse}}"))
	far.expect("\xff\xfe\x01" + wontTabs)
}
