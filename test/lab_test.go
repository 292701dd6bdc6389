//go:build linux

package test

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

func TestRunningALab(t *testing.T) {
	t.Parallel()
	k, page := newKeyring(t), readFile(t, "../docs/lab.md")
	isolate(t)
	r := &recipe{t: t, text: page, dir: tempDir(t), commands: commandsIn(page)}
	r.wrapSSH(k)
	key := strings.Join(strings.Fields(readFile(t, k.path("user.pub")))[:2], " ")
	check(t, os.Mkdir(r.dir+"/.ssh", 0o700))
	writeFile(t, r.dir, ".ssh/id_ed25519.pub", key+" operator@lab\n")
	writeFile(t, r.dir, "lab.yaml",
		strings.Replace(regexp.MustCompile("(?s)```yml\n(.*?)```").FindStringSubmatch(page)[1], "/dev/ttyUSB0",
			r.dir+"/ttyUSB0", 1))
	vax, pdp11 := hostAt(t, "tcp", "127.0.0.1:2300"), hostAt(t, "tcp", "127.0.0.1:2301")
	r.run("ssh-keygen")
	r.run("cat")
	proxy := r.serve()
	far := vax.accept(t)
	screen, keyboard := r.interact("ssh")
	screen.await(t, "this is vax; nobody has the keyboard")
	send(t, keyboard, "a")
	far.expect("a")
	awaitFile(t, r.dir+"/logs/vax.log", "operator@lab (session 1) has the keyboard")

	r.run("echo")
	r.run("naoproxy reload")
	pdp11.accept(t)
	send(t, keyboard, "b")
	far.expect("b")
	contains(t, r.run("naoproxy sessions"), "operator@lab", "session 1", "not connected", "cannot reach the host")

	r.run("sed")
	r.run("naoproxy disconnect")
	equal(t, "ssh's status", screen.exitStatus(t), 1)
	contains(t, k.tryKey(t, "user", "127.0.0.1:2222"), keptOut)
	equal(t, "commands that were not run", strings.Join(r.commands, "\n"), "")

	check(t, syscall.Kill(-proxy.Process.Pid, syscall.SIGTERM))
	proxy.await(t, "msg=stopped")
	far.expectLast("")
	poll(t, func() string {
		_, err := os.Stat(r.dir + "/control.sock")
		return unless(os.IsNotExist(err), "%s is still there", "the socket")
	})
}
