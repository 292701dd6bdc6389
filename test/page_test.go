//go:build linux

package test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func statusFor(t *testing.T, addr, path, host string) int {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, "http://"+addr+path, nil)
	check(t, err)
	request.Host, request.Close = host, true
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestTheStatusPageInChromium(t *testing.T) {
	t.Parallel()
	chromium := need(t, "chromium", "chromium")
	isolate(t) // so that the browser can reach nothing else
	h, dir := newHost(t), tempDir(t)
	config := fmt.Sprintf(`routes: [{name: "<img src=x>\e[2J", listen: 127.0.0.1:0, upstream: %s, shared: true, `+
		`policy: teletype-33, description: "</small><script>document.title=1</script>"}]`, h)
	d := serveIn(t, dir, config, "--admin", "127.0.0.1:0")
	far, client := h.accept(t), dial(t, d.addr)
	client.reaches(far, "hunter2", "hunter2")
	d.reload(t, "routes: 1")
	d.logged(t, "reload failed")

	args := []string{
		"--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--enable-logging=stderr", "--user-data-dir=" + tempDir(t),
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	browser := start(t, exec.Command(chromium, append(args, "--dump-dom", "http://"+d.admin)...))
	page := browser.await(t, "</html>")
	contains(t, page, "&lt;img src=x&gt;&lt;ESC&gt;[2J", "&lt;script&gt;", "The last reload failed", ">connected<",
		"has the keyboard", "line_width=72 (proxy)", "formatting")
	for _, unwanted := range []string{"<img", "<script", "hunter2", "Content Security Policy"} {
		equal(t, "the page or its log has "+unwanted, strings.Contains(page, unwanted), false)
	}
	contains(t, run(t, "", binary(), "sessions", "--admin", d.admin), "<img src=x><ESC>[2J")
}

func TestAWebPageCannotReadTheAdminEndpoint(t *testing.T) {
	t.Parallel()
	d := serveIn(t, tempDir(t), route(reservePort(t), ""), "--admin", "127.0.0.1:0")
	for path, private := range map[string]bool{
		"/": true, "/sessions": true, "/consoles": true, "/metrics": false, "/healthz": false, "/readyz": false,
	} {
		for host, loopback := range map[string]bool{
			d.admin: true, "LOCALHOST:1": true, "[::1]:1": true, "rebound.example": false, "127.0.0.1.example:1": false,
		} {
			equal(t, path+" is refused for "+host, statusFor(t, d.admin, path, host) == http.StatusForbidden, private &&
				!loopback)
		}
	}
}
