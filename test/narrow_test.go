//go:build linux

package test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func terminalOfWidth(t *testing.T, columns int, command []string) terminal {
	t.Helper()
	term := terminal{need(t, "tmux", "tmux"), filepath.Join(tempDir(t), "tmux"), marker(t)}
	size := []string{"-u", "-f", "/dev/null", "new-session", "-d", "-x", fmt.Sprint(columns), "-y", "40"}
	term.do(t, append(size, command...)...)
	return term
}

func TestALongCommandLooksAsItDoesWithNoProxy(t *testing.T) {
	t.Parallel()
	const long = ": the quick brown fox jumps over the lazy dog and keeps on running to the far  end"
	steps := []struct{ keys, shows string }{
		{"", "$"}, {long, "end"}, {"\r", "end\n$"}, {"\x10", "end\n$ : the"}, {"\x01\x06\x06very ", "very the"},
		{"\x05 com", "com"}, {"\t", "completed-"}, {"\t\t", "completed-two"},
		{"\x01\x06\x06\x04\x04\x04\x04\x04", "$ : the"},
	}
	for name, shell := range map[string]string{
		"bash":                    "bash --norc",
		"bash with no such modes": "INPUTRC=inputrc bash --norc",
		"zsh":                     "zsh -f -o emacs -o no_auto_menu",
	} {
		for _, fold := range []string{"characters, fold_indent: 2", "words, fold_indent: auto", "truncate"} {
			t.Run(name+"/"+fold, func(t *testing.T) {
				t.Parallel()
				need(t, "zsh", "zsh")
				h, dir := newHost(t), tempDir(t)
				writeFile(t, dir, "inputrc", "set enable-bracketed-paste off\n")
				writeFile(t, dir, "completed-one", "")
				writeFile(t, dir, "completed-two", "")
				d := serve(t,
					route(h, "policy: {extends: default, window: limit, to_client: {line_width: 40, fold: "+fold+"}}"))
				var terms [2]terminal
				for i, addr := range []string{h.String(), d.addr} {
					terms[i] = terminalOfWidth(t, 40, inetutils.commandLine(t, addr))
					runTelnetd(t, h, "cd "+dir+"; stty rows 40 cols 40; clear; TERM=screen HISTFILE= PS1='$ ' "+shell)
				}
				for _, step := range steps {
					for _, term := range terms {
						term.do(t, "send-keys", "-l", step.keys)
					}
					poll(t, func() string {
						direct, proxied := terms[0].screen(t), terms[1].screen(t)
						same := direct == proxied && strings.Contains(strings.ReplaceAll(direct, "\n", ""),
							strings.ReplaceAll(step.shows, "\n", ""))
						return unless(same, "%s",
							fmt.Sprintf("after %q, direct:\n%s\nthrough the proxy:\n%s", step.keys, direct, proxied))
					})
				}
			})
		}
	}
}

func TestEveryKindOfClientGivesTheHostALimitedWindow(t *testing.T) {
	t.Parallel()
	const policy, size = "policy: {extends: default, window: limit, to_client: {line_width: 40}}, ",
		"printf '?'; read go; stty size; read bye"
	k := newKeyring(t)
	for keys, want := range map[string]string{
		"": "40 40", "shared: true": "40 40", k.keys("user"): "40 40", "listen_protocol: raw": "24 40",
	} {
		h := newHost(t)
		d := serve(t, route(h, policy+keys))
		command := inetutils.commandLine(t, d.addr)
		if strings.Contains(keys, "ssh") {
			command = k.openSSH(d.addr)
		} else if strings.Contains(keys, "raw") {
			command = []string{need(t, "socat", "socat"), "-", "TCP:" + d.addr}
		}
		term := terminalOfWidth(t, 100, command)
		runTelnetd(t, h, size)
		term.awaitText(t, "?")
		term.do(t, "send-keys", "Enter")
		term.awaitText(t, want)
	}
}

func TestVimsTutorsFoldAsTheirReadersExpect(t *testing.T) {
	t.Parallel()
	const width = 30
	for _, language := range []string{"ja", "zh_cn", "ko"} {
		files, _ := filepath.Glob("/usr/share/vim/vim*/tutor/tutor." + language + ".utf-8")
		if len(files) == 0 {
			testkit.Skip(t, "needs the package vim-runtime")
		}
		// Each line gets a mark, so that a line without one is known to be the result of a fold.
		text := "#" + strings.ReplaceAll(readFile(t, files[0]), "\n", "\n#")
		out, err := exec.Command(binary(), "format", "--set", fmt.Sprint("line_width=", width), "--set", "fold=words",
			writeFile(t, tempDir(t), "tutor", text)).Output()
		check(t, err)
		sameText(t, "the text", strings.Join(strings.Fields(string(out)), ""), strings.Join(strings.Fields(text), ""))
		lines, words := strings.Split(string(out), "\r\n"), " "+strings.Join(strings.Fields(text), " ")+" "
		for i, line := range lines[1:] {
			before, first := lines[i], []rune(line + " ")[0]
			if runewidth.StringWidth(line) > width {
				t.Errorf("%q is too wide", line)
			}
			// A word that is longer than the line must be split somewhere.
			if first == '#' || first == ' ' ||
				runewidth.StringWidth(before) >= width-1 && !strings.Contains(before, " ") {
				continue
			}
			splitsAWord := unicode.Is(unicode.Hangul, first) && !strings.Contains(words, " "+strings.Fields(line)[0])
			followsABlank := strings.Contains(text, before+" "+string(first)) // where a fold is always allowed
			if strings.ContainsRune("。、，」）？！", first) && !followsABlank || strings.HasSuffix(before, "「") ||
				splitsAWord {
				t.Errorf("%s folds between %q and %q", language, before, line)
			}
		}
	}
}
