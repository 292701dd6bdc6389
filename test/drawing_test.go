//go:build linux

package test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// show returns what tmux makes of each stream in a window of its own. A capture flag of -J joins lines that wrapped.
func (term terminal) show(t *testing.T, capture []string, streams ...string) (screens []string) {
	t.Helper()
	dir := tempDir(t)
	for i, stream := range streams {
		// The title changes once tmux has taken all that came before it.
		file := writeFile(t, dir, fmt.Sprint(i), stream+"\x1b]2;shown\a")
		term.do(t, "new-window", "-d", "-t", fmt.Sprint(":", i+1), "stty raw -echo; cat "+file+"; read forever")
	}
	for i := range streams {
		window := fmt.Sprint(":", i+1)
		poll(t, func() string {
			title := term.do(t, "display-message", "-p", "-t", window, "#{pane_title}")
			return unless(title == "shown\n", "the title is %q", title)
		})
		args := append([]string{"capture-pane", "-p", "-t", window}, capture...)
		screens = append(screens,
			term.do(t, append(args, ";", "display-message", "-p", "-t", window, "#{cursor_x},#{cursor_y}", ";",
				"kill-window", "-t", window)...))
	}
	return screens
}

// withNumbers generates a sequence with parameters from 1 up to the given limits.
func withNumbers(format string, limits ...int) *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		sequence := format
		for _, limit := range limits {
			sequence = strings.Replace(sequence, "N", fmt.Sprint(rapid.IntRange(1, limit).Draw(t, "n")), 1)
		}
		return sequence
	})
}

var strokes = rapid.OneOf(
	rapid.SampledFrom([]string{"\t", "\t\t", "\n", "\b", "\r", "\r\n"}),
	rapid.SampledFrom([]string{
		"\t", "x", "word ", "端末", "e\u0301", "\u1112\u1161\u11ab", strings.Repeat("long ", 7), strings.Repeat("広", 19),
	}),
	rapid.SampledFrom([]string{
		"\x1b[K", "\x1b[1K", "\x1b[J", "\x1b[2J", "\x1bD", "\x1bM", "\x1bE", "\x1b7", "\x1b8", "\x1b[L", "\x1b[M",
		"\x1b[S", "\x1b[T",
		"\x1b[2P", "\x1b[2@", "\x1b[3X", "\x1b[7m", "\x1b[44m", "\x1b[m", "\x1bH", "\x1b[g", "\x1b[3g", "\x1b[Z",
		"\x1b[5;20r", "\x1b[r", "\x1b[?7l", "\x1b[?7h",
	}),
	rapid.OneOf(withNumbers("\x1b[N;NH", 26, 84), withNumbers("\x1b[N;7NH", 24, 9), withNumbers("\x1b[NC", 40),
		withNumbers("\x1b[ND", 20),
		withNumbers("\x1b[NA", 5), withNumbers("\x1b[NB", 5), withNumbers("\x1b[NG", 84)),
)

// A drawing addresses the cursor at least once in each page of lines.
var drawings = rapid.Custom(func(t *rapid.T) string {
	drawing := "a first line\r\n"
	for range 12 {
		drawing += withNumbers("\x1b[N;NH", 24, 80).Draw(t, "address") +
			strings.Join(rapid.SliceOfN(strokes, 10, 20).Draw(t, "strokes"), "")
	}
	return drawing
})

func TestARandomDrawingGivesTheSameScreen(t *testing.T) {
	t.Parallel()
	term, h := newTerminal(t, []string{"cat"}), newHost(t)
	d := serve(t, route(h, ""))
	for seed := range testkit.Examples() {
		drawing, window := drawings.Example(seed), "\xff\xfa\x1f\x00\x50\x00\x18\xff\xf0"
		if seed%4 == 0 {
			window = "k"
		}
		client, far := d.session(t, h)
		client.reaches(far, window, window)
		far.send(drawing)
		check(t, far.Close())
		proxied := client.rest()
		check(t, client.Close())
		if screens := term.show(t, []string{"-e"}, drawing, proxied); screens[0] != screens[1] {
			t.Fatalf("seed %d:\n%q\nbecame\n%q\ndirect:\n%s\nthrough the proxy:\n%s", seed, drawing, proxied,
				screens[0], screens[1])
		}
	}
	equal(t, "tabs were simulated",
		d.metric(t, `naoproxy_dispositions_total{option="horizontal_tab",route="r"}`) > 5*testkit.Examples(), true)
}
