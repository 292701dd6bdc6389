//go:build linux

package test

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestRealJobsThroughCUPSArriveExactly(t *testing.T) {
	t.Parallel()
	const backend = "/usr/lib/cups/backend/socket"
	if _, err := os.Stat(backend); err != nil {
		testkit.Skip(t, "needs the package cups")
	}
	page := "/Courier findfont 30 scalefont setfont 72 700 moveto (A test page) show 300 400 100 0 360 arc fill " +
		"showpage"
	for device, language := range map[string]string{
		"pxlmono": "PJL", "ljet4": "PCL", "epson": "ESC/P", "ps2write": "PostScript", "pdfwrite": "PDF",
	} {
		t.Run(device, func(t *testing.T) {
			t.Parallel()
			file, h := filepath.Join(tempDir(t), "job"), newHost(t)
			run(t, page, need(t, "gs", "ghostscript"), "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE="+device, "-o", file,
				"-")
			d := serve(t,
				route(h, "listen_protocol: raw, upstream_protocol: raw, policy: {to_host: {extends: line-printer}}"))
			spooler := start(t, exec.Command("env", "DEVICE_URI=socket://"+d.addr+"/?snmp=false", backend, "1", "user",
				"title", "1", "", file))
			printer := h.accept(t)
			sameText(t, "the job", printer.rest(), readFile(t, file))
			check(t, printer.Close())
			equal(t, "status", spooler.exitStatus(t), 0)
			d.logged(t, "formatting is suspended: to_host: "+language+" print job")

			var filtered strings.Builder
			command := exec.Command(binary(), "format", "--policy", "line-printer", file)
			command.Stdout = &filtered
			filter := start(t, command)
			equal(t, "status", filter.exitStatus(t), 0)
			sameText(t, "the filter's output", filtered.String(), readFile(t, file))
			contains(t, filter.output.String(), language+" print job")
		})
	}
}

func TestControlCStopsAListingBehindSer2net(t *testing.T) {
	t.Parallel()
	// The shorter listing is all held when the key comes. Of the longer, most still waits to be read.
	for _, lines := range []string{"1000", "100000"} {
		t.Run(lines, func(t *testing.T) {
			t.Parallel()
			var teletype end
			done := filepath.Join(tempDir(t), "done")
			console := startSer2net(t, "head -c 1 >/dev/null; seq "+lines+"; printf '$ '; touch "+done+
				"; cat >/dev/null")
			serve(t, listeningOn(newLine(t, &teletype), route(console, "policy: teletype-33, serial: {baud: 300}")))
			teletype.send("x")
			teletype.until("9\r\n")
			poll(t, func() string {
				_, err := os.Stat(done)
				return unless(err == nil, "%s", "the listing is still being written")
			})
			teletype.until("0\r\n")
			teletype.send("\x03")
			if rest := teletype.until("\x00\x00$ "); len(rest) > 100 {
				t.Errorf("after Ctrl-C came %q", rest)
			}
		})
	}
}

func TestAPasteGetsThroughAPauseAndAHostThatEchoes(t *testing.T) {
	t.Parallel()
	paste := strings.Repeat("a line of a long paste\r\n", 1<<20)
	client := dial(t,
		serve(t, route(newHost(t).handle(echo), "policy: {to_client: {page_size: {lines: 24, pause: true}}}")).addr)
	go func() {
		_, _ = io.WriteString(client, paste) // the read shows a failure
		_ = client.tcp().CloseWrite()
	}()
	sameText(t, "the echo", client.rest(), paste)
}

func TestArtEndsBeforeItsSAUCERecord(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]string{
		"\x10\xb0\x1aSAUCE00Title": "►░", "a\x1aCOMNTx": "a", "a\x1ab\x1a": "a\x1ab\x1a",
	} {
		equal(t, "the art", run(t, in, binary(), "format", "--policy", "bbs"), want)
	}
}

// These write no file by themselves, write only text, or are for screens and image files.
var notForPrinters = regexp.MustCompile(`^(x11|display|ijs|opvp|oprp|rinkj|uniprint|nullpage|bbox|ink|txtwrite|cif$|` +
	`png|fpng|tiff|bmp|psd|plan|plib|bit|jpeg|pcx|mgr|p[abgknp]+s?m|xcf|spot|devicen)`)

func TestEveryDriverOfGhostscriptPassesExactly(t *testing.T) {
	t.Parallel()
	gs, h := need(t, "gs", "ghostscript"), newHost(t)
	_, devices, _ := strings.Cut(run(t, "", gs, "-h"), "Available devices:")
	devices, _, _ = strings.Cut(devices, "Search path:")
	d := serve(t, route(h, "listen_protocol: raw, upstream_protocol: raw, policy: {to_host: {extends: line-printer}}"))
	file, tried := filepath.Join(tempDir(t), "job"), 0
	for _, device := range slices.DeleteFunc(strings.Fields(devices), notForPrinters.MatchString) {
		// A few drivers stop early with some page sizes. What they wrote until then is still a job's start.
		_ = exec.Command(gs, "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE="+device, "-o", file, "-c",
			"72 700 moveto 90 720 lineto stroke showpage").Run()
		job := readFile(t, file)
		job = job[:min(len(job), 32<<10)]
		spooler, printer := d.session(t, h)
		spooler.send(job)
		check(t, spooler.tcp().CloseWrite())
		sameText(t, device, printer.rest(), job)
		check(t, errors.Join(printer.Close(), spooler.Close()))
		if job != "" {
			tried++
		}
	}
	t.Log(tried, "drivers")
	equal(t, "more than 200 drivers were tried", tried > 200, true)
}

func TestRealReportsAreStillFormatted(t *testing.T) {
	t.Parallel()
	for _, command := range []string{
		"pr -f -n ../go.mod", "ls -l --color=always --hyperlink=always / ..",
		"grep -n --color=always -r func main_test.go", "cat ../docs/text.md",
		"MAN_KEEP_FORMATTING=1 " + need(t, "man", "man-db") + " -l ../deploy/naoproxy.1",
		"for a in bold smul 'setaf 1' sgr0; do tput -T xterm $a; echo $a; done",
	} {
		report := run(t, "", "sh", "-c", command)
		got := run(t, report, binary(), "format", "--policy", "line-printer")
		sameText(t, command, got,
			run(t, report, binary(), "format", "--policy", "line-printer", "--set", "print_jobs=known"))
		equal(t, command+" is formatted", strings.Contains(got, "\r\n") && !strings.ContainsAny(got, "\t\x1b"), true)
	}
}
