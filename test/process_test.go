//go:build linux

package test

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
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
	command.Env = append(command.Environ(), marker(t))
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

var markers atomic.Int64

// marker returns a variable for a program's environment. Every process that inherits it is killed when the test ends,
// even one that got a pty and so left its parent's process group.
func marker(t *testing.T) string {
	t.Helper()
	variable := fmt.Sprintf("STARTED_BY_TEST=%d.%d", os.Getpid(), markers.Add(1))
	t.Cleanup(func() {
		for pids := marked(variable); len(pids) > 0; pids = marked(variable) { // one may have forked meanwhile
			for _, pid := range pids {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		}
	})
	return variable
}

func marked(variable string) (pids []int) {
	files, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, file := range files {
		environment, _ := os.ReadFile(file) // empty once the process has ended
		if slices.Contains(strings.Split(string(environment), "\x00"), variable) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
			pids = append(pids, pid)
		}
	}
	return pids
}

func TestATestEndsWhatIgnoresAHangUp(t *testing.T) {
	t.Parallel()
	need(t, "tmux", "tmux")
	variable := ""
	t.Run("a program in a pane", func(t *testing.T) {
		term := newTerminal(t, []string{"sh", "-c", "trap '' HUP; setsid sleep 600 & echo started; wait"})
		variable = term.marker
		poll(t, func() string {
			screen := term.screen(t)
			return unless(strings.Contains(screen, "started"), "the pane shows %s", screen)
		})
		equal(t, "tmux, the shell and its child run", len(marked(variable)) >= 3, true)
	})
	equal(t, "processes left", len(marked(variable)), 0)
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
	run(t, "", "install", binary(), dir)
	return filepath.Join(dir, filepath.Base(binary()))
}
