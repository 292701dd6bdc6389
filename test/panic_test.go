//go:build linux

package test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// buildFaulty returns a naoproxy that panics when it is about to relay a text.
func buildFaulty(t *testing.T, trigger string) string {
	t.Helper()
	const site = "func (p *pump) write(result *core.Result) {\n"
	fault := fmt.Sprintf("if string(result.Out) == %q { _ = result.Out[len(result.Out)] }\n", trigger)
	path, err := launch.BuildChanged(tempDir(t), "proxy/internal/relay", "pump.go", site, site+fault,
		fmt.Sprint("-race=", testkit.UnderRaceDetector()))
	check(t, err)
	return path
}

func TestAPanicEndsOneSessionAndNotTheProcess(t *testing.T) {
	t.Parallel()
	const password = "hunter2"
	h := newHost(t)
	d := startDaemon(t, exec.Command(buildFaulty(t, password), "serve", "--admin", "127.0.0.1:0", "--log-format",
		"json",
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
