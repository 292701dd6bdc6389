//go:build linux

package test

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A process runs until its test ends, at the latest.
type process struct {
	*exec.Cmd
	*output // standard output and error, unless the command has its own
	exited  chan struct{}
}

func start(t *testing.T, command *exec.Cmd) *process {
	t.Helper()
	p := &process{Cmd: command, output: newOutput(), exited: make(chan struct{})}
	if command.Stdout == nil {
		command.Stdout = p.output
	}
	if command.Stderr == nil {
		command.Stderr = p.output
	}
	command.SysProcAttr, command.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, time.Second
	check(t, command.Start())
	go func() {
		_ = command.Wait() // exitStatus reports it
		close(p.exited)
	}()
	t.Cleanup(p.kill)
	return p
}

// kill ends the process and its children.
func (p *process) kill() {
	select {
	case <-p.exited:
	default:
		_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL)
		<-p.exited
	}
}

// interact starts a program that the test types into.
func interact(t *testing.T, program string, args ...string) (*process, io.Writer) {
	t.Helper()
	return startWithKeyboard(t, exec.Command(program, args...))
}

func startWithKeyboard(t *testing.T, command *exec.Cmd) (*process, io.Writer) {
	t.Helper()
	keyboard, err := command.StdinPipe()
	check(t, err)
	return start(t, command), keyboard
}

func send(t *testing.T, w io.Writer, text string) {
	t.Helper()
	_, err := io.WriteString(w, text)
	check(t, err)
}

func (p *process) signal(t *testing.T, signal syscall.Signal) {
	t.Helper()
	check(t, p.Process.Signal(signal))
}

func (p *process) exitStatus(t *testing.T) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		t.Fatalf("%s does not exit:\n%s", p.Path, p.output)
	}
	return p.ProcessState.ExitCode()
}

// run returns the standard output of a command that must succeed.
func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var complaints strings.Builder
	command := exec.CommandContext(ctx, program, args...)
	command.Stdin, command.Stderr = strings.NewReader(input), &complaints
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &complaints)
	}
	return string(out)
}

func shellIn(dir, script string) *exec.Cmd {
	command := exec.Command("sh", "-c", script)
	command.Dir = dir
	return command
}

// publicCopy returns a copy of the binary that any user can run.
func publicCopy(t *testing.T) string {
	t.Helper()
	dir := tempDir(t)
	check(t, os.Chmod(dir, 0o755))
	run(t, "", "install", binary, dir)
	return filepath.Join(dir, filepath.Base(binary))
}
