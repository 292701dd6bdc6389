//go:build linux

package test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/test/internal/network"
)

// A container is this machine's own system under real systemd. What it writes goes to memory.
type container struct {
	t       *testing.T
	root    string
	network network.Namespace
	nspawn  *process
	leader  string // the process ID of its systemd
}

func newContainer(t *testing.T, in network.Namespace) *container {
	t.Helper()
	need(t, "systemd-nspawn", "systemd-container")
	need(t, "dbus-daemon", "dbus")
	dir := tempDir(t)
	// The mounts are made in a namespace of this thread's own, which ends with the test.
	runtime.LockOSThread()
	err := unix.Unshare(unix.CLONE_NEWNS)
	mount := func(source, target, kind string, flags uintptr, data string) {
		if err == nil {
			err = errors.Join(os.MkdirAll(target, 0o755), unix.Mount(source, target, kind, flags, data))
		}
	}
	mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")
	mount("tmpfs", dir, "tmpfs", 0, "")
	if err == nil {
		t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
		err = errors.Join(os.Mkdir(dir+"/upper", 0o755), os.Mkdir(dir+"/work", 0o755))
	}
	mount("overlay", dir+"/root", "overlay", 0, fmt.Sprintf("lowerdir=/,upperdir=%s/upper,workdir=%[1]s/work", dir))
	if err != nil {
		t.Skip("this machine refuses the mounts for a container: ", err)
	}
	c := &container{t: t, root: dir + "/root", network: in}
	// None of the services that are enabled on this machine should start.
	for _, pattern := range []string{"/etc/systemd/system/*", "/etc/rc?.d/*", "/etc/fstab", "/etc/naoproxy"} {
		paths, _ := filepath.Glob(c.root + pattern)
		for _, path := range paths {
			check(t, os.RemoveAll(path))
		}
	}
	writeFile(t, c.root, "etc/machine-id", strings.Repeat("1", 32)+"\n")
	return c
}

func (c *container) boot() {
	c.t.Helper()
	c.nspawn = start(c.t, exec.Command("systemd-nspawn", "--quiet", "--boot", "--register=no", "--keep-unit",
		"--console=pipe", "--link-journal=no", "--resolv-conf=off", "--timezone=off", "--machine=naoproxy-test",
		"--capability=CAP_NET_ADMIN", "--network-namespace-path="+c.network.Path(), "--directory="+c.root))
	c.t.Cleanup(c.powerOff)
	poll(c.t, func() string {
		select {
		case <-c.nspawn.exited:
			c.t.Skip("this machine refuses systemd-nspawn: ", c.nspawn.output)
		default:
		}
		children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", c.nspawn.Process.Pid))
		c.leader = strings.TrimSpace(string(children))
		// Until it has its own root, a command would run on the real machine.
		if name, _ := os.ReadFile("/proc/" + c.leader + "/comm"); c.leader == "" || string(name) != "systemd\n" {
			return "systemd has not started: " + c.nspawn.output.String()
		}
		state, _ := c.try("systemctl is-system-running")
		return unless(state == "running\n" || state == "degraded\n", "the system is %s", state)
	})
}

func (c *container) powerOff() {
	const powerOffSignal = syscall.Signal(34 + 4) // SIGRTMIN+4
	select {
	case <-c.nspawn.exited:
		return
	default:
	}
	if pid, err := strconv.Atoi(c.leader); err == nil {
		_ = syscall.Kill(pid, powerOffSignal)
		select {
		case <-c.nspawn.exited:
		case <-time.After(patience / 4):
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
	}
	c.nspawn.kill()
}

func (c *container) try(script string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	command := exec.CommandContext(ctx, "nsenter", "--all", "--target", c.leader, "sh", "-ec", script)
	command.Env, command.WaitDelay = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin"}, time.Second
	out, err := command.CombinedOutput()
	return string(out), err
}

func (c *container) run(script string) string {
	c.t.Helper()
	out, err := c.try(script)
	if err != nil {
		journal, _ := c.try("journalctl --no-pager -n 30")
		c.t.Fatalf("%s: %v\n%s\n%s", script, err, out, journal)
	}
	return out
}

func (c *container) awaitState(unit, want string) {
	c.t.Helper()
	poll(c.t, func() string {
		state, _ := c.try("systemctl is-active " + unit)
		return unless(state == want+"\n", unit+" is %s", state)
	})
}

func TestTheGatewayServiceUnderSystemd(t *testing.T) {
	t.Parallel()
	if testkit.UnderRaceDetector() {
		t.Skip("the package is built without the race detector, so this would only repeat the plain run")
	}
	need(t, "dpkg-deb", "dpkg")
	s := newSite(t, false)
	c := newContainer(t, s.Gateway)
	dist := filepath.Join(c.root, "dist")
	if out, err := exec.Command("../scripts/package.sh", dist, "linux/"+runtime.GOARCH).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	_, page, _ := strings.Cut(readFile(t, "../docs/operations.md"), "## A gateway as a service")
	page, _, _ = strings.Cut(page, "\n## Logs")
	steps := commandsIn(page)
	equal(t, "steps in the manual", len(steps), 4)
	enable, reload, upgrade, sessions := steps[0], steps[1], steps[2], steps[3]

	c.boot()
	c.run("dpkg -i /dist/*.deb; " + enable)
	c.powerOff()
	s.Gateway.Do(func() { run(t, "", binary(), "intercept", "--remove") })
	c.boot()
	c.awaitState("naoproxy-gateway@0", "active")
	near, far := s.session()
	equal(t, "the line end after a boot", lineEnd(near, far), "\r\n")

	c.run("sed -i s/100.0.24:23/100.10:23/ /etc/naoproxy/gateway.yaml; " + reload)
	equal(t, "a host that the reload has dropped", s.lineEndFrom(2, s.Hosts, s.host(11, 23)), "\n")

	// A stop timeout that is shorter than the rest of the test shows that the drain extends it.
	c.run(`mkdir /run/systemd/system/naoproxy-gateway@.service.d
		printf '[Service]\nTimeoutStopSec=2\n' > /run/systemd/system/naoproxy-gateway@.service.d/short.conf
		dpkg -i /dist/*.deb`)
	upgraded := make(chan string, 1)
	go func() {
		out, err := c.try(upgrade)
		upgraded <- fmt.Sprint(out, err)
	}()
	for len(upgraded) == 0 {
		newNear, newFar := s.session()
		equal(t, "the line end during the upgrade", lineEnd(newNear, newFar), "\r\n")
		check(t, errors.Join(newNear.Close(), newFar.Close()))
		c.run("true") // this keeps the loop from using up every port
	}
	contains(t, <-upgraded, "naoproxy-gateway@1 takes new connections")
	c.awaitState("naoproxy-gateway@0", "deactivating")
	_, err := c.try(upgrade)
	equal(t, "a second switch during the drain fails", err != nil, true)

	newNear, newFar := s.session()
	equal(t, "the line end after the upgrade", lineEnd(newNear, newFar), "\r\n")
	contains(t, c.run(sessions), newNear.LocalAddr().String())
	status := c.run("cat /proc/$(systemctl show --value -p MainPID naoproxy-gateway@1)/status")
	contains(t, status, "CapEff:\t0000000000002000")
	equal(t, "runs as root", strings.Contains(status, "Uid:\t0\t"), false)
	for _, target := range regexp.MustCompile(`127\.0\.0\.1:\d+`).FindAllString(page, -1) {
		c.run("naoproxy health --admin " + target)
	}
	c.run("systemd-run --quiet --wait sleep 3") // on systemd's own clock, the stop timeout is now over
	equal(t, "the session from before the upgrade", lineEnd(near, far), "\r\n")
	check(t, errors.Join(near.Close(), far.Close()))
	c.awaitState("naoproxy-gateway@0", "inactive")
	enabled, _ := c.try("systemctl is-enabled naoproxy-gateway@0 naoproxy-gateway@1")
	equal(t, "what starts at boot", enabled, "disabled\nenabled\n")

	c.run("dpkg --purge naoproxy")
	equal(t, "rules after a purge", strings.Contains(s.state(), "naoproxy"), false)
}
