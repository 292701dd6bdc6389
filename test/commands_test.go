//go:build linux

package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policies"
)

func TestCommands(t *testing.T) {
	t.Parallel()
	root, err := filepath.Abs("..")
	check(t, err)
	testscript.Run(t, testscript.Params{Dir: "commands", Setup: func(env *testscript.Env) error {
		env.Setenv("PATH", filepath.Dir(binary())+":"+os.Getenv("PATH"))
		env.Setenv("ROOT", root)
		return nil
	}})
}

func TestEachPresetPrintsAsAValidFileAndRunsTheDemo(t *testing.T) {
	t.Parallel()
	for _, name := range policies.Names() {
		file := writeFile(t, t.TempDir(), "p.yaml", run(t, "", binary(), "policies", name))
		out, err := exec.Command(binary(), "check", file).CombinedOutput()
		if err != nil || strings.Contains(string(out), "warning") {
			t.Errorf("%s: %v\n%s", name, err, out)
		}
		contains(t, run(t, "", binary(), "demo", "--policy", file), "== Through naoproxy", "PRESS RETURN")
	}
}

func TestFormatIsAFilterOnPlainBytes(t *testing.T) {
	t.Parallel()
	const keys = "carriage_return: {pad: 1}, formfeed: wait, page_size: {lines: 2, pause: true}, rate: 1"
	equal(t, "output", formatted(t, keys, "\xff\xfd\x0c\f\n\nab\r"), "\xff\xfd\x0c\f\r\n\x00\r\n\x00ab\r\x00")
}

func TestPoliciesFromTerminfo(t *testing.T) {
	t.Parallel()
	if exec.Command("infocmp", "ti700").Run() != nil {
		testkit.Skip(t, "needs the package ncurses-term")
	}
	wide := strings.Repeat("x", 80)
	for _, c := range []struct{ terminal, baud, in, want string }{
		{"ti700", "300", "a\tb\n", "a       b\r\n\x00\x00\x00\x00\x00"},
		{"ti700", "110", wide + "y", wide + "\r\n\x00\x00y"},
		{"tty33", "110", "\x1b[1m" + wide + "\f", wide[:72] + "\r\n" + wide[72:] + strings.Repeat("\n", 65)},
		{"lpr", "300", "\t\f", "        \f"},
		{"vt100", "9600", "\x1b[1m\t", "\x1b[1m\t"},
	} {
		policy := writeFile(t, t.TempDir(), "p.yaml",
			run(t, "", binary(), "policies", "--terminfo", c.terminal, "--baud", c.baud))
		equal(t, c.terminal, run(t, c.in, binary(), "format", "--policy", policy), c.want)
	}
}
