//go:build linux

package test

import (
	"os/exec"
	"strings"
	"testing"
)

// probe lets a host say its piece, and returns the report and what the host heard.
func probe(t *testing.T, says string, flags ...string) (report, heard string) {
	t.Helper()
	h := newHost(t)
	p := start(t, exec.Command(binary, append([]string{"probe", "--duration", "1h", h.String()}, flags...)...))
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
		{"\xff\xfd\x0csecret\ta\nb\n", "\xff\xfc\x0c", []string{"host asks for DO NAOHTD", "bare LF 2", "tabs 1", "policy: default"}},
		{"\xff\xfb\x00secret\x1b[m\r\n", "\xff\xfd\x00", []string{"BINARY on", "escapes 1", "policy: console", "escapes: strip"}},
		{"\xf3ecret\x8d\x8a", "", []string{"parity bits", "CR LF 1", "high_bit: strip"}},
		{"caf\xe9\rsecret\r", "", []string{"encoding: 8bit", "bare_cr: crlf"}},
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
