//go:build linux

package test

import (
	"os/exec"
	"strings"
	"testing"
)

// probe runs the command against a scripted host, and returns the report and what the host received.
func probe(t *testing.T, says string, flags ...string) (report, heard string) {
	t.Helper()
	h := newHost(t)
	p := start(t, exec.Command(binary(), append([]string{"probe", "--duration", "1h", h.String()}, flags...)...))
	far := h.accept(t)
	far.send(says)
	check(t, far.tcp().CloseWrite())
	heard = far.rest()
	equal(t, "status", p.exitStatus(t), 0)
	return strings.Join(strings.Fields(p.output.String()), " "), heard
}

func TestProbeReportsAndAdvises(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		says, heard string
		report      []string
	}{
		{
			"\xff\xfd\x0csecret\ta\nb\n", "\xff\xfc\x0c", []string{
				"host asks for DO NAOHTD", "bare LF 2", "tabs 1", "policy: default",
			},
		},
		{
			"\xff\xfb\x00secret\x1b[m\r\n", "\xff\xfd\x00", []string{
				"BINARY on", "escapes 1", "policy: console", "plain-text",
			},
		},
		{"\xf3ecret\x8d\x8a", "", []string{"parity bits", "CR LF 1", "--set high_bit=strip"}},
		{
			"caf\xe9\rsecret\r", "", []string{
				"--set charset.host=iso-8859-1 --set bare_cr=crlf --upstream-protocol raw", "seems not to speak Telnet",
			},
		},
		{
			"\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0", "\xff\xfb\x18\xff\xfa\x18\x00vt100\xff\xf0",
			[]string{"DO TERMINAL-TYPE"},
		},
		{"\xff\xfb\x2csecret\r\n --More-- ", "\xff\xfe\x2c", []string{"offers RFC 2217", "shows a pager"}},
		{"SSH-2.0-secret\r\n", "", []string{"it is an SSH server"}},
		{"", "", []string{"The host printed nothing"}},
	} {
		report, heard := probe(t, c.says)
		contains(t, report, c.report...)
		equal(t, "what the host heard", heard, c.heard)
		equal(t, "the host's text is shown", strings.Contains(report, "ecret"), false)
	}
}

func TestProbeRequestsNAOOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	report, heard := probe(t, "\xff\xfd\x0c\xff\xfe\x08", "--ask")
	equal(t, "requests", strings.Count(heard, "\xff\xfb"), 9)
	contains(t, report, "NAO accepted NAOHTD NAO refused NAOL NAO unanswered NAOP,")
}

func TestProbeReadsACaptureAndItsLineCanBePasted(t *testing.T) {
	t.Parallel()
	const says = "\xff\xfb\x00\xc9\xcd\xcd\xcd\xbb\t|\n"
	contains(t, run(t, "", binary(), "probe", "--help"), "SIMH halts")
	report := run(t, "", binary(), "probe", "--file", writeFile(t, tempDir(t), "capture", says))
	lines, h := strings.Split(strings.TrimSpace(strings.ReplaceAll(report, "\\\n", "")), "\n"), newHost(t)
	line := strings.NewReplacer("naoproxy", "exec "+binary(), "HOST", h.String()).Replace(lines[len(lines)-1])
	client, far := startDaemon(t,
		exec.Command("sh", "-c", line+" --listen 127.0.0.1:0 --admin 127.0.0.1:0 --log-format json")).session(t, h)
	far.reaches(client, says[:3], says[:3])
	client.reaches(far, "\xff\xfd\x00", "\xff\xfd\x00")
	far.reaches(client, says[3:], "╔═══╗   |\r\n")
}

func TestProbeKnowsASwitchAndItsQueries(t *testing.T) {
	t.Parallel()
	for capture, wanted := range map[string]bool{
		"\r\nUser Access Verification\r\n\x1b[6n": true, "\x1bZ\r\nsw1# ": true, "Debian\r\nlogin: ": false,
	} {
		report := strings.ReplaceAll(run(t, capture, binary(), "probe", "-"), "\n", " ")
		equal(t, report, [2]bool{strings.Contains(report, "policy automation"),
			strings.Contains(report, "--set queries=answer")}, [2]bool{wanted, wanted})
	}
}
