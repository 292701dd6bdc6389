//go:build linux

package test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mattn/go-runewidth"
)

const disconnected = "\r\nnaoproxy: disconnected by the operator\r\n"

func serveWithControl(t *testing.T, config string) *daemon {
	t.Helper()
	dir := tempDir(t)
	return serveIn(t, dir, config, "--control", dir+"/control")
}

// order runs a command against the control socket.
func (d *daemon) order(t *testing.T, args ...string) (output string, status int) {
	t.Helper()
	command := start(t, exec.Command(binary(), append(args, "--control", d.dir+"/control")...))
	status = command.exitStatus(t)
	return command.output.String(), status
}

func TestReloadWaitsAndPrintsTheMistakes(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serveWithControl(t, route(h, ""))
	for _, c := range []struct {
		keys, says string
		status     int
	}{
		{"polcy: x", `unknown key "polcy"`, 1}, {"record_limit: 1MiB", "has no effect without record", 0},
		{"policy: transparent", "reloaded", 0},
	} {
		writeFile(t, d.dir, "config.yaml", route(h, c.keys))
		output, status := d.order(t, "reload")
		contains(t, output, c.says)
		equal(t, "status", status, c.status)
	}
	client, far := d.session(t, h)
	far.reaches(client, "a\n", "a\n")
}

func TestOnlyTheOwnerOfTheControlSocketGivesOrders(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	d := serveIn(t, dir, route(newHost(t), ""), "--control", dir+"/control", "--admin", "127.0.0.1:0")
	info, err := os.Stat(d.dir + "/control")
	check(t, err)
	equal(t, "mode", info.Mode().Perm(), 0o600)
	for _, path := range []string{"/reload", "/disconnect/1"} {
		asker := dial(t, d.admin)
		asker.send("POST " + path + " HTTP/1.0\r\n\r\n")
		contains(t, asker.rest(), "404")
	}
	for _, path := range []string{"@orders", "unix:@orders", "127.0.0.1:9000"} {
		refused := start(t, exec.Command(binary(), "serve", "--upstream", "127.0.0.1:1", "--listen", "127.0.0.1:0",
			"--control", path))
		equal(t, "status", refused.exitStatus(t), 1)
		contains(t, refused.output.String(), "needs the path")
	}
}

func TestTwoStepsPutSomeoneOut(t *testing.T) {
	t.Parallel()
	k, h, addr := newKeyring(t), newHost(t), reservePort(t)
	writeFile(t, string(k), "team.pub", strings.Join(strings.Fields(readFile(t, k.path("user.pub")))[:2], " ")+
		" night\x1bshift\n")
	d := serveWithControl(t, shared(h, "shared: true", fmt.Sprintf("listen: %s, %s", addr, k.keys("team"))))
	far, stays := h.accept(t), dial(t, d.addr)
	d.awaitClients(t, 1)
	shell, keyboard := interact(t, "ssh", k.openSSH(addr.String(), "-tt")[1:]...)
	send(t, keyboard, "a")
	far.expect("a")
	list, _ := d.order(t, "sessions")
	for _, shown := range []string{list, d.get(t, "/"), d.get(t, "/sessions"), d.output.String()} {
		contains(t, shown, `\x1bshift`)
	}

	writeFile(t, string(k), "team.pub", "")
	output, status := d.order(t, "disconnect", "2", "99")
	contains(t, output, "there is no session 99")
	equal(t, "status", status, 1)
	equal(t, "ssh's status", shell.exitStatus(t), 1)
	equal(t, "ssh's lines", strings.Count(shell.output.String(), "disconnected by the operator"), 1)
	d.await(t, `"reason":"disconnected by the operator"`)
	stays.reaches(far, "b", "b")
	d.order(t, "disconnect", "1")
	stays.expectLast(disconnected)
	dial(t, d.addr).reaches(far, "c", "c")
}

func TestSessionsFitsATerminalAndSaysWhyAConsoleIsDown(t *testing.T) {
	t.Parallel()
	h, name := newHost(t), strings.Repeat("長い名前", 20)
	d := serveWithControl(t, fmt.Sprintf("routes: [{name: %s, listen: 127.0.0.1:0, upstream: %s, shared: true}]", name,
		h))
	far, client := h.accept(t), dial(t, d.addr)
	far.reaches(client, "$", "$")
	equal(t, "the last output is recent",
		time.Since(time.Unix(int64(d.metric(t, `naoproxy_console_last_output_timestamp_seconds{route="`+name+`"}`)),
			0)) < 2*patience, true)
	check(t, h.Close())
	check(t, far.Close())
	client.until("trying")
	piped, _ := d.order(t, "sessions")
	contains(t, piped, name, "HANDLED", "s ago", "not connected", "s: the host")
	contains(t, d.get(t, "/consoles"), `"last_output"`, `"down":"the host`, `"down_since"`)

	term := narrowTerminal(t, 80)
	term.do(t, "new-window", binary()+" sessions --control "+d.dir+"/control; cat")
	term.awaitText(t, "not connected")
	_, why, _ := strings.Cut(piped, "s: the host")
	term.awaitText(t, "the host"+strings.TrimRight(why, "\n"))
	for line := range strings.Lines(term.do(t, "capture-pane", "-p", "-J")) {
		equal(t, "fits: "+line, runewidth.StringWidth(strings.TrimSpace(line)) <= 80, true)
	}
}

// writeCertificate writes cert.pem and key.pem.
func writeCertificate(t *testing.T, dir string, from, until time.Time) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotBefore: from, NotAfter: until}
	cert, err := x509.CreateCertificate(nil, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	project(t, dir, map[string]string{
		"cert.pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})),
		"key.pem":  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	})
}

func TestARotatedCertificateIsTakenUpAndItsDatesAreChecked(t *testing.T) {
	t.Parallel()
	const day = 24 * time.Hour
	dir, now := tempDir(t), time.Now()
	writeCertificate(t, dir, now, now.Add(15*day))
	d := serveIn(t, dir, route(newHost(t), "tls: {cert: cert.pem, key: key.pem}"), "--auto-reload")
	equal(t, "a warning at 15 days", strings.Contains(d.output.String(), "certificate"), false)
	for says, dates := range map[string][2]time.Duration{
		"expired at": {-2 * day, -day}, "is not valid until": {day, 90 * day},
		"expires in under 14 days": {0, 13 * day},
	} {
		writeCertificate(t, dir, now.Add(dates[0]), now.Add(dates[1]))
		d.await(t, says)
		d.awaitMetric(t, `naoproxy_certificate_expiry_timestamp_seconds{file="`+dir+`/cert.pem"}`,
			int(now.Add(dates[1]).Unix()))
		output, err := exec.Command(binary(), "check", dir+"/config.yaml").CombinedOutput()
		check(t, err)
		contains(t, string(output), says)
	}
}

func TestABadFileIsLoggedOnceAndTriedAgainAtTheNextChange(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, "auto_reload: true\n"+route(h, ""))
	check(t, os.Rename(writeFile(t, d.dir, "new", "auto_reload: true\n"+route(h, "policy: mine.yaml")),
		d.dir+"/config.yaml"))
	d.await(t, "reload failed")
	client, far := d.session(t, h)
	far.reaches(client, "a\n", "a\r\n")
	writeFile(t, d.dir, "mine.yaml", "extends: transparent")
	d.await(t, "reloaded")
	equal(t, "failures", d.metric(t, `naoproxy_reloads_total{result="failure"}`), 1)
	client, far = d.session(t, h)
	far.reaches(client, "a\n", "a\n")
}

func TestAFatalErrorIsJSONToo(t *testing.T) {
	t.Parallel()
	busy := writeFile(t, tempDir(t), "c.yaml",
		fmt.Sprintf("log: {format: json}\nroutes: [{listen: %s, upstream: 127.0.0.1:1}]", newHost(t)))
	wrong := writeFile(t, tempDir(t), "c.yaml", "log: {format: json}\nroutes: [{}]")
	for _, args := range [][]string{
		{"--config", busy}, {"--config", wrong}, {"--log-format", "json"},
		{"--log-format", "json", "--config", "missing"},
	} {
		p := start(t, exec.Command(binary(), append([]string{"serve"}, args...)...))
		equal(t, "status", p.exitStatus(t), 1)
		output := p.output.String()
		contains(t, output, `{"error":"`, `"level":"fatal"`)
		equal(t, "lines", strings.Count(output, "\n"), 1)
	}
}

func TestLogsAndTracesAreRecreatedWithNoSignal(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	d := serveIn(t, dir,
		fmt.Sprintf("defaults: {shared: {log: logs/}}\nroutes: [{name: ../up, listen: 127.0.0.1:0, upstream: %s}]", h),
		"--trace", dir+"/trace")
	far, client, log := h.accept(t), dial(t, d.addr), dir+"/logs/%2E.%2Fup.log"
	awaitPath := func(path string) {
		poll(t, func() string { return unless(syscall.Access(path, syscall.F_OK) == nil, "there is no %s", path) })
	}
	far.reaches(client, "one\r\n", "one\r\n")
	for _, path := range []string{log, dir + "/trace"} {
		awaitFile(t, path, "one")
		check(t, os.Rename(path, path+".1"))
		awaitPath(path)
	}
	check(t, os.RemoveAll(filepath.Dir(log)))
	far.reaches(client, "two\r\n", "two\r\n")
	awaitPath(log)
	awaitFile(t, log, "two")
	awaitFile(t, dir+"/trace", "two")
}
