//go:build linux

// Package test tries the built binary from outside, with real peers where there are any.
package test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// patience bounds every wait. Only a failing test takes this long.
const patience = time.Minute

var buildDir string

// binary returns the path of the product. It is built during the first test that asks, and not in
// TestMain, because the test cache sees only what is read while tests run.
var binary = sync.OnceValue(func() string {
	path, err := launch.Build(buildDir, fmt.Sprint("-race=", testkit.UnderRaceDetector()))
	if err != nil {
		panic(err)
	}
	return path
})

func TestMain(m *testing.M) {
	// These tests take most of the time, and are the only ones that need peers.
	if flag.Parse(); testing.Short() {
		return
	}
	// A background job starts with SIGINT ignored, and nohup with SIGHUP. Children would inherit that, and miss Ctrl-C
	// or a hang-up.
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGHUP} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
	// Otherwise each run of a binary with the race detector takes a second to exit.
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0 "+os.Getenv("GORACE"))
	var err error
	if buildDir, err = os.MkdirTemp("", "naoproxy"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

// need returns the path of a program, or skips with the name of its Debian package.
func need(t *testing.T, program, debianPackage string) string {
	t.Helper()
	// A skip ends only the goroutine that calls it. This is checked even where the program is installed, since the
	// test would hang only on a machine without it.
	if !bytes.Contains(debug.Stack(), []byte("testing.tRunner")) {
		t.Errorf("%s must be asked for on the test's own goroutine", program)
	}
	onPath, _ := exec.LookPath(program)
	inSbin, _ := exec.LookPath("/usr/sbin/" + program)
	if onPath == "" && inSbin == "" || os.Getenv("HIDE_PEERS") != "" {
		testkit.Skip(t, "needs the package "+debianPackage)
	}
	return cmp.Or(onPath, inSbin)
}

var check = testkit.Check

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

// tempDir is short enough to hold a unix socket, which t.TempDir may not be.
func tempDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "nao")
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func writeFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// poll waits for a state for which there is no event. The condition returns what is still wrong, or an empty string.
func poll(t *testing.T, amiss func() string) {
	t.Helper()
	ticker, deadline := time.NewTicker(10*time.Millisecond), time.Now().Add(patience)
	defer ticker.Stop()
	for state := amiss(); state != ""; state = amiss() {
		if now := <-ticker.C; now.After(deadline) {
			t.Fatal(state)
		}
	}
}

// unless builds the result of a condition for poll: an empty string if it holds, and otherwise a complaint.
func unless[T int | string](holds bool, format string, seen T) string {
	if holds {
		return ""
	}
	return fmt.Sprintf(format, seen)
}

// An output collects what a process writes, and lets a test wait for it.
type output struct {
	mu    sync.Mutex
	data  []byte
	seen  int // how far await has come
	grown chan struct{}
}

func newOutput() *output { return &output{grown: make(chan struct{}, 1)} }

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.data = append(o.data, p...)
	select {
	case o.grown <- struct{}{}:
	default:
	}
	return len(p), nil
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return string(o.data)
}

// await returns what came since the last call, up to and with text.
func (o *output) await(t *testing.T, text string) string {
	t.Helper()
	for timeout := time.After(patience); ; {
		o.mu.Lock()
		before, _, found := bytes.Cut(o.data[o.seen:], []byte(text))
		o.mu.Unlock()
		if found {
			o.seen += len(before) + len(text)
			return string(before) + text
		}
		select {
		case <-o.grown:
		case <-timeout:
			t.Fatalf("%q never came after %.3000q", text, before)
		}
	}
}

func (o *output) endsWith(text string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return bytes.HasSuffix(o.data, []byte(text))
}
