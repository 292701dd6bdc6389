//go:build linux

package test

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// values returns what follows a prefix on each line that has it.
func values(text, prefix string) (found []string) {
	for line := range strings.Lines(text) {
		if value, ok := strings.CutPrefix(line, prefix); ok {
			found = append(found, strings.TrimSpace(value))
		}
	}
	return found
}

func TestTheSystemdUnit(t *testing.T) {
	t.Parallel()
	dir, h, door := tempDir(t), newHost(t), newHost(t)
	config := writeFile(t, dir, "config.yaml", strings.NewReplacer("127.0.0.1:2300", h.String(), ":9323",
		":0").Replace(readFile(t, "../deploy/systemd/config.yaml")))
	service := strings.NewReplacer("/usr/bin/naoproxy", binary(), "/etc/naoproxy/config.yaml",
		config).Replace(readFile(t, "../deploy/systemd/naoproxy.service"))
	socket := readFile(t, "../deploy/systemd/naoproxy.socket")

	t.Run("verify", func(t *testing.T) {
		check(t, os.Mkdir(filepath.Join(dir, "naoproxy.service.d"), 0o700))
		writeFile(t, dir, "naoproxy.service.d/serial.conf", readFile(t, "../deploy/systemd/serial.conf"))
		out, err := exec.Command(need(t, "systemd-analyze", "systemd"), "verify", "--man=no",
			writeFile(t, dir, "naoproxy.service", service),
			writeFile(t, dir, "naoproxy.socket", socket)).CombinedOutput()
		if err != nil || strings.Contains(string(out), "naoproxy") {
			t.Errorf("%v\n%s", err, out)
		}
	})

	// From here on the test does what systemd would.
	notices, err := net.ListenPacket("unixgram", filepath.Join(dir, "notify"))
	check(t, err)
	defer notices.Close()
	notified := func(want string) {
		notice := make([]byte, 256)
		check(t, notices.SetDeadline(time.Now().Add(patience)))
		n, _, err := notices.ReadFrom(notice)
		check(t, err)
		contains(t, string(notice[:n]), want)
	}
	listener, err := door.Listener.(*net.TCPListener).File()
	check(t, err)
	defer listener.Close()
	client, control := dial(t, door.String()), "NAOPROXY_DEFAULT_CONTROL="+dir+"/control"
	command := exec.Command("sh", "-c", "LISTEN_PID=$$ exec "+values(service, "ExecStart=")[0])
	command.ExtraFiles = []*os.File{listener}
	command.Env = []string{"LISTEN_FDS=1", "LISTEN_FDNAMES=" + values(socket, "FileDescriptorName=")[0],
		"NOTIFY_SOCKET=" + notices.LocalAddr().String(), "NAOPROXY_LOG_FORMAT=json", control}
	d := startDaemon(t, command)
	notified("READY=1")
	far := onlyDialledFor(t, client, h)

	reload := strings.ReplaceAll(strings.Join(values(service, "ExecReload="), " && "), "${MAINPID}",
		strconv.Itoa(d.Process.Pid))
	good, busyPort := readFile(t, config), "  - {listen: "+h.String()+", upstream: 192.0.2.10}"
	for failures, addition := range []string{"", busyPort, "no_such_key: 1"} {
		if failures == 2 { // the unit then falls back on a signal
			check(t, os.Remove(dir+"/control"))
		}
		writeFile(t, dir, "config.yaml", good+addition)
		status := start(t, exec.Command("env", control, "sh", "-c", reload)).exitStatus(t)
		equal(t, "status of the reload", status, min(failures, 1))
		notified("RELOADING=1")
		notified("READY=1")
		equal(t, "failed reloads", d.metric(t, `naoproxy_reloads_total{result="failure"}`), failures)
	}
	second := dial(t, door.String())
	check(t, errors.Join(onlyDialledFor(t, second, h).Close(), second.Close()))

	d.signal(t, syscall.SIGTERM)
	notified("STOPPING=1")
	check(t, errors.Join(client.Close(), far.Close()))
	equal(t, "status", d.exitStatus(t), 0)
}

// runContainer runs a container's command and probes in a network namespace, so its ports need no changing.
func runContainer(t *testing.T, env, args []string, probes ...[]string) *daemon {
	t.Helper()
	isolate(t)
	h := hostAt(t, "tcp", "127.0.0.1:2300")
	inside := func(args []string) *exec.Cmd {
		command := exec.Command(binary(), args...)
		command.Env = env
		return command
	}
	expectProbes := func(want int) {
		for _, probe := range probes {
			equal(t, "program", probe[0], "/naoproxy")
			equal(t, fmt.Sprint("status of ", probe), start(t, inside(probe[1:])).exitStatus(t), want)
		}
	}
	expectProbes(1)
	d := startDaemon(t, inside(args))
	if strings.Contains(strings.Join(env, " "), "NAOPROXY_HEALTH=") {
		d.logged(t, "health endpoint is up")
	}
	expectProbes(0)
	client := dial(t, "127.0.0.1:2323")
	onlyDialledFor(t, client, h).reaches(client, "a\n", "a\r\n")
	return d
}

func TestTheDockerfile(t *testing.T) {
	t.Parallel()
	file := readFile(t, "../deploy/Dockerfile")
	var args, probe []string
	check(t, json.Unmarshal([]byte(values(file, "CMD ")[0]), &args))
	check(t, json.Unmarshal([]byte(values(file, "HEALTHCHECK CMD ")[0]), &probe))
	t.Run("variables", func(t *testing.T) {
		d := runContainer(t, append(values(file, "ENV "), "NAOPROXY_UPSTREAM=127.0.0.1:2300"), args, probe)
		equal(t, "addresses", d.addr+" "+d.admin, "[::]:2323 127.0.0.1:9323")
	})
	t.Run("config", func(t *testing.T) {
		config := writeFile(t, tempDir(t), "c.yaml",
			"admin: {listen: 127.0.0.1:9400}\nroutes: [{listen: 127.0.0.1:2323, upstream: 127.0.0.1:2300}]")
		d := runContainer(t, values(file, "ENV "), append(args, "--config", config), probe)
		equal(t, "addresses", d.addr+" "+d.admin, "127.0.0.1:2323 127.0.0.1:9400")
	})
}

func TestDrainingOneReplicaBehindHAProxyDropsNoSession(t *testing.T) {
	t.Parallel()
	haproxy := need(t, "haproxy", "haproxy")
	isolate(t)
	ip(t, "address add 192.0.2.1/24 dev lo")
	hostAt(t, "tcp", "192.0.2.20:23").handle(func(conn net.Conn) {
		header, _ := bufio.NewReader(conn).ReadString('\n')
		_, _ = fmt.Fprint(conn, header)
		echo(conn)
	})
	var replicas []*daemon
	for _, own := range []string{"192.0.2.11", "192.0.2.12"} {
		config := writeFile(t, tempDir(t), "c.yaml",
			strings.ReplaceAll(readFile(t, "../deploy/haproxy/replica.yaml"), "192.0.2.11", own))
		replicas = append(replicas,
			startDaemon(t, exec.Command(binary(), "serve", "--config", config, "--log-format", "json")))
	}
	balancer := start(t, exec.Command(haproxy, "-db", "-f", "../deploy/haproxy/haproxy.cfg"))
	awaitListener(t, "192.0.2.1:23")

	var clients []end
	connectSome := func() {
		for range 4 {
			client := dialFrom(t, "192.0.2.77", "192.0.2.1:23")
			client.expect(fmt.Sprintf("PROXY TCP4 192.0.2.77 192.0.2.1 %s 23\r\n", port(client.LocalAddr().String())))
			clients = append(clients, client)
		}
	}
	connectSome()
	replicas[0].logged(t, "session opened")
	replicas[0].signal(t, syscall.SIGTERM)
	replicas[0].logged(t, "draining")
	expectNoListener(t, replicas[0].addr)
	connectSome()
	balancer.await(t, "Server telnet/one is DOWN, reason: Layer7 wrong status, code: 503")
	connectSome()
	for _, client := range clients {
		client.reaches(client, "a\tb\n", "a       b\r\n")
		check(t, client.Close())
	}
	equal(t, "status of the drained replica", replicas[0].exitStatus(t), 0)
}

func TestHelpAndTheManPageCoverEveryCommand(t *testing.T) {
	t.Parallel()
	page := strings.ReplaceAll(readFile(t, "../deploy/naoproxy.1"), `\-`, "-")
	_, list, _ := strings.Cut(run(t, "", binary(), "--help"), "Available Commands:")
	commands := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(list, -1)
	equal(t, "there are commands", len(commands) > 0, true)
	for _, command := range commands {
		if name := command[1]; name != "help" && name != "completion" {
			help := run(t, "", binary(), name, "--help")
			contains(t, help, "Examples:\n  naoproxy "+name)
			contains(t, page, " "+name)
			for _, flag := range flagName.FindAllStringSubmatch(help, -1) {
				contains(t, page, "--"+flag[1])
			}
		}
	}
}
