//go:build linux

package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// A terminal is a private tmux server with one 80 by 24 pane.
type terminal struct{ tmux, socket, marker string }

func newTerminal(t *testing.T, command []string) terminal {
	t.Helper()
	term := terminal{need(t, "tmux", "tmux"), filepath.Join(tempDir(t), "tmux"), marker(t)}
	term.do(t, append([]string{"-u", "-f", "/dev/null", "new-session", "-d", "-x", "80", "-y", "24"}, command...)...)
	return term
}

func (term terminal) do(t *testing.T, args ...string) string {
	t.Helper()
	return run(t, "", "env", append([]string{"LC_ALL=C.UTF-8", term.marker, term.tmux, "-S", term.socket}, args...)...)
}

// screen returns the text, the colours and the cursor's place.
func (term terminal) screen(t *testing.T) string {
	t.Helper()
	return term.do(t, "capture-pane", "-p", "-e", ";", "display-message", "-p", "#{cursor_x},#{cursor_y}")
}

// transcribe returns a file that gets all that the pane is sent from now on.
func (term terminal) transcribe(t *testing.T) string {
	t.Helper()
	file := writeFile(t, filepath.Dir(term.socket), "transcript", "")
	term.do(t, "pipe-pane", "cat >>"+file)
	return file
}

func TestTmuxShowsTheSameScreen(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	for i := range 40 {
		fmt.Fprintf(&text, "%d\t\x1b[1;3%dm%s\x1b[0m\t%s\te\u0301\t|\n", i, i%8, strings.Repeat("端", i%6),
			strings.Repeat("x", i%11))
	}
	file := writeFile(t, tempDir(t), "sample", text.String()+"LAST\n")
	type step struct{ keys, shows string }
	words := writeFile(t, tempDir(t), "words",
		strings.Repeat("one two three four five six seven eight nine ten eleven twelve\n", 8))
	const emacs = `TERM=vt100 emacs -nw -Q --eval '(setq inhibit-startup-echo-area-message (user-login-name))' -f ` +
		`column-number-mode `
	long := "echo one two three four five six seven eight nine ten"
	for _, c := range []struct {
		name, program, debianPackage, script string
		steps                                []step
	}{
		{
			"cat", "cat", "coreutils", "cat " + file +
				`; printf 'ab\033[20Gc\033[5C\033[3D\033[A\033[B\td\0337\r\033[2A\0338\tDONE'`, []step{{"", "DONE"}},
		},
		{"tabs", "tabs", "ncurses-bin", `tabs -4; printf '\na\tb\tc\n'`, []step{{"", "after"}}},
		{"emacs", "emacs", "emacs-nox", emacs + words, []step{
			{"", "(1,0)"}, {"\x0e\x1bf\x1bf\x1bf\x1bf", "(2,18)"}, {"\x0e\x0e\x05", "(4,62)"},
			{"\x01\x1bf\x1bf", "(4,7)"}, {"\x0e\x1bf\x1bf\x1bf", "(5,23)"},
		}},
		{"vttest cursor", "vttest", "vttest", "vttest 24x80.80", []step{
			{"", "Enter choice"}, {"1\r", "unbroken bor"}, {"\r", "Push <RETURN>"}, {"\r", "Test of autowrap"},
			{"\r", "Test of autowrap"},
			{"\r", "inside ESC sequences"}, {"\r", "leading zeros"},
		}},
		{
			"vttest tabs", "vttest", "vttest", "vttest 24x80.80", []step{
				{"", "Enter choice"}, {"2\r", "WRAP AROUND"}, {"\r", "TAB setting"},
			},
		},
		{
			"zsh on a VT52", "zsh", "zsh", `TERM=vt52 PS1='> ' zsh -f -o emacs`, []step{
				{"", ">"}, {long, "ten"}, {"\x01", "ten"}, {"\x05!", "!"},
			},
		},
		{"less", "less", "less", "less -R -Psprompt " + file, []step{{"", "prompt"}, {"G", "LAST"}, {"q", "after"}}},
		{
			"vi", "vim.tiny", "vim-tiny", "vim.tiny -u NONE -n " + file, []step{
				{"", "sample"}, {"GA\tadded", "added"}, {"\x1b:q!\r", "after"},
			},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			need(t, c.program, c.debianPackage)
			h := newHost(t)
			d := serve(t, route(h, ""))
			var terminals []terminal
			var transcripts []string
			for _, addr := range []string{h.String(), d.addr} {
				term := newTerminal(t, inetutils.commandLine(t, addr))
				terminals, transcripts = append(terminals, term), append(transcripts, term.transcribe(t))
				// telnetd may start the script before it has the size, and a later change would make vi redraw.
				runTelnetd(t, h, `stty rows 24 cols 80; export LC_ALL=C.UTF-8 TERM=xterm LESSHISTFILE=-; `+
					`printf '\t\033[H\033[2J\r\nab'; `+c.script+`; printf '\tafter\t|'; read bye`)
			}
			for i, s := range c.steps {
				for _, term := range terminals {
					term.do(t, "send-keys", "-l", s.keys)
				}
				// vttest drops keys that come before its prompt, and draws some screens twice, so only a count shows
				// that it is ready.
				if c.program == "vttest" {
					for _, file := range transcripts {
						poll(t, func() string {
							prompts := strings.Count(readFile(t, file), "Push <RETURN>")
							return unless(prompts == i, "vttest has prompted %d times", prompts)
						})
					}
				}
				poll(t, func() string {
					if direct, proxied := terminals[0].screen(t), terminals[1].screen(t); direct != proxied ||
						!strings.Contains(direct, s.shows) {
						return fmt.Sprintf("waiting for %q; direct:\n%s\nthrough the proxy:\n%s", s.shows, direct,
							proxied)
					}
					return ""
				})
			}
			if d.metric(t, `naoproxy_dispositions_total{option="horizontal_tab",route="r"}`) == 0 {
				t.Error("the proxy expanded no tab, so the screens prove nothing")
			}
		})
	}
}
