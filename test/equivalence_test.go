//go:build linux

package test

import (
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

func sampleText(fragments ...string) string {
	random := rand.New(rand.NewPCG(653, 654))
	fragments = append(fragments, "a", "word ", "a longer run of words", "and another that is longer still", "\n")
	var text strings.Builder
	for range 20_000 {
		text.WriteString(fragments[random.IntN(len(fragments))])
	}
	return text.String()
}

func formatted(t *testing.T, keys, text string) string {
	t.Helper()
	return run(t, text, binary(), "format", "--policy",
		writeFile(t, t.TempDir(), "p.yaml", "to_client: {bare_lf: crlf, "+keys+"}"))
}

func sameText(t *testing.T, what, got, want string) {
	t.Helper()
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	if from := max(0, at-40); got != want {
		t.Errorf("%s, near byte %d:\n got %.80q\nwant %.80q", what, at, got[from:], want[from:])
	}
}

func TestFormatEqualsExpandAndFold(t *testing.T) {
	t.Parallel()
	need(t, "expand", "coreutils")
	text := sampleText("\t", "\t\t", "\b")
	for pipeline, keys := range map[string]string{
		"expand":              "horizontal_tab: simulate",
		"expand -t 4":         "horizontal_stops: {every: 4}",
		"expand -t 5":         "horizontal_stops: {every: 5}",
		"expand -t 4,11,40":   "horizontal_stops: [5, 12, 41]",
		"tr -d '\t' | fold":   "horizontal_tab: discard, line_width: 80",
		"tr '\t' ' '|fold -7": "horizontal_tab: space, line_width: 7",
	} {
		sameText(t, pipeline, formatted(t, keys, text),
			strings.ReplaceAll(run(t, text, "sh", "-c", pipeline), "\n", "\r\n"))
	}
}

func TestFormatEqualsTheKernelsTab3Onlcr(t *testing.T) {
	t.Parallel()
	controller, line := openPty(t)
	run(t, "", "stty", "-F", line.Name(), "opost", "tab3", "onlcr")

	// The kernel would double the CR of a CR LF, so each CR here has text after it.
	text := sampleText("\t", "\t\t", "\b", "\rover", "\a")
	go func() {
		defer line.Close()
		_, _ = line.WriteString(text) // a failure shows as missing output
	}()
	fromKernel, _ := io.ReadAll(controller) // a closed line reads as an error
	sameText(t, "stty", formatted(t, "horizontal_tab: simulate", text), string(fromKernel))
}
