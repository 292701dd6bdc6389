//go:build linux

package test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/policies"
)

func TestTheCommandsFitEightyColumns(t *testing.T) {
	t.Parallel()
	capture := writeFile(t, t.TempDir(), "capture", "\x1b[6n\x1b[1m\xc9\xcd\xbb --More-- \ta\r1 b\r")
	commands := []string{"--help", "policies", "demo", "check ../config.example.yaml", "probe --file " + capture}
	for _, name := range policies.Names() {
		commands = append(commands, "check "+name, "demo --policy "+name)
	}
	for _, match := range regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`).FindAllStringSubmatch(run(t, "", binary(),
		"--help"), -1) {
		if match[1] != "completion" { // cobra writes that help
			commands = append(commands, match[1]+" --help")
		}
	}
	for _, command := range commands {
		for line := range strings.Lines(run(t, "", binary(), strings.Fields(command)...)) {
			if len(line) > 80+len("\n") {
				t.Errorf("naoproxy %s: %s", command, line)
			}
		}
	}
}

func TestAnUnknownVariableIsLoggedLikeAnyWarning(t *testing.T) {
	t.Parallel()
	command := exec.Command(binary(), "serve", "192.0.2.10", "--listen=127.0.0.1:0", "--admin=127.0.0.1:0",
		"--log-format=json")
	command.Env = []string{"NAOPROXY_ALOW=192.0.2.1"}
	equal(t, "level", startDaemon(t, command).logged(t, "NAOPROXY_ALOW is unknown").Level, "warning")
}
