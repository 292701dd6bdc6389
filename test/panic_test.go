//go:build linux

package test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// buildFaulty returns a naoproxy that panics when it is about to relay a text. The fault is
// laid over the source, so that the product needs no switch for it.
func buildFaulty(t *testing.T, trigger string) string {
	t.Helper()
	const site = "func (p *pump) write(step *core.Step) {\n"
	original, err := filepath.Abs("../proxy/pump.go")
	check(t, err)
	dir, source := tempDir(t), readFile(t, original)
	contains(t, source, site)
	fault := fmt.Sprintf("if string(step.Out) == %q { _ = step.Out[len(step.Out)] }\n", trigger)
	faulty := writeFile(t, dir, "pump.go", strings.Replace(source, site, site+fault, 1))
	path, err := launch.Build(dir, fmt.Sprint("-race=", underRaceDetector()),
		"-overlay", writeFile(t, dir, "overlay.json", fmt.Sprintf(`{"Replace": {%q: %q}}`, original, faulty)))
	check(t, err)
	return path
}

func TestAPanicEndsOneSessionAndNotTheProcess(t *testing.T) {
	t.Parallel()
	const password = "hunter2"
	h := newHost(t)
	d := startDaemon(t, exec.Command(buildFaulty(t, password), "serve", "--admin", "127.0.0.1:0", "--log-format", "json",
		"--config", writeFile(t, tempDir(t), "config.yaml", route(h, ""))))
	d.expectsPanic = true
	bystander, bystandersHost := d.session(t, h)
	victim, victimsHost := d.session(t, h)

	victim.send(password)
	victim.expectLast("")
	victimsHost.expectLast("")
	equal(t, "reason", d.logged(t, "session closed").Reason, "internal error")
	equal(t, "panics", d.metric(t, `naoproxy_panics_total{route="r"}`), 1)
	contains(t, d.output.String(), "index out of range", "(*pump).write()")
	equal(t, "the log holds the password", strings.Contains(d.output.String(), password), false)

	bystandersHost.reaches(bystander, "a\n", "a\r\n")
	newcomer, newcomersHost := d.session(t, h)
	newcomersHost.reaches(newcomer, "b\n", "b\r\n")
}
