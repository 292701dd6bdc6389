package termpolicy_test

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xo/terminfo"

	"github.com/naoproxy/naoproxy/cmd/internal/termpolicy"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

var check = testkit.Check

func needEntries(t *testing.T) {
	t.Helper()
	if exec.Command("tput", "-T", "adm3a", "cols").Run() != nil {
		testkit.Skip(t, "needs the package ncurses-term")
	}
}

func through(t *testing.T, terminal string, baud int, text string) (policyText, out string) {
	t.Helper()
	var file, formatted bytes.Buffer
	check(t, termpolicy.Write(&file, terminal, baud))
	p, err := policy.Parse(terminal, file.Bytes())
	check(t, err)
	if len(p.Warnings) > 0 || !p.Outputs[policy.ToClient].FormatBinary {
		t.Errorf("%v\n%s", p.Warnings, &file)
	}
	w := format.NewWriter(&formatted, &p.Outputs[policy.ToClient])
	fmt.Fprint(w, text)
	check(t, w.Close())
	return file.String(), formatted.String()
}

// drawing returns a line of ordinary output, followed by a drawing that ncurses' tput makes with a terminal's codes.
func drawing(t *testing.T, name string, entry *terminfo.Terminfo) string {
	t.Helper()
	var script strings.Builder
	do := func(capability int, command string) {
		if len(entry.Strings[capability]) > 0 {
			script.WriteString(command + "\n")
		}
	}
	do(terminfo.ClearScreen, "clear")
	for place := range cmp.Or(max(0, entry.Num(terminfo.Columns)), 80) - 2 {
		do(terminfo.CursorAddress, fmt.Sprint("cup ", place%max(entry.Num(terminfo.Lines), 2), " ", place))
		if place%8 == 0 {
			do(terminfo.CursorDown, "cud1")
			do(terminfo.CursorRight, "cuf1")
			do(terminfo.CursorUp, "cuu1")
		}
	}
	tput := exec.Command("tput", "-x", "-T", name, "-S")
	tput.Stdin = strings.NewReader(script.String())
	out, _ := tput.Output() // it refuses generic entries, and then draws nothing
	return "$ draw\r\n" + string(out) + "x"
}

func TestADrawingPassesUnchangedOnEveryScreen(t *testing.T) {
	needEntries(t)
	installed, _ := filepath.Glob("/usr/share/terminfo/*/*")
	basic, _ := filepath.Glob("/lib/terminfo/*/*")
	screens := 0
	for _, path := range append(installed, basic...) {
		if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
			continue // another name for an entry
		}
		name := filepath.Base(path)
		entry, err := terminfo.Load(name)
		check(t, err)
		if entry.Has(terminfo.HardCopy) || len(entry.Strings[terminfo.CursorAddress]) == 0 {
			continue
		}
		drawn := drawing(t, name, entry)
		if len(drawn) > 100 {
			screens++
		}
		written, got := through(t, name, 9600, drawn)
		if unpadded := strings.NewReplacer("\x00", ""); unpadded.Replace(got) != unpadded.Replace(drawn) {
			t.Errorf("%s\n got %.300q\nwant %.300q", written, got, drawn)
		}
	}
	if t.Log(screens, "screens"); screens < 500 {
		t.Error("too few entries were tried")
	}
}

func TestWhatAnEntrySays(t *testing.T) {
	needEntries(t)
	wide := strings.Repeat("x", 81)
	for _, c := range []struct{ terminal, in, want, comment string }{
		{"adm3a", wide + "\v\f\n", wide + "\v\f\n", "wraps by itself"},
		{"vt52", wide + "\x1bY\x20\x20\t\n", wide + "\x1bY\x20\x20\t\n", "not ECMA-48"},
		{"tek4012", "\x1b\f\v", "\x1b\f\v", "cursor code"},
		{"ansi", wide + "\n", wide + "\r\n", "wraps by itself"},
		{"vt100-nam", wide + "\n", wide[:80] + "\r\nx\r\n", "cols#80"},
		{"tty33", "a\n", "a\r\n", "no delays"},
	} {
		if written, got := through(t, c.terminal, 9600, c.in); got != c.want || !strings.Contains(written, c.comment) {
			t.Errorf("%q became %q, want %q and a word on %q:\n%s", c.in, got, c.want, c.comment, written)
		}
	}
}

func TestInitialTabsAndFlowControl(t *testing.T) {
	needEntries(t)
	dir := t.TempDir()
	t.Setenv("TERMINFO", dir)
	tic := exec.Command("tic", "-o", dir, "-")
	tic.Stdin = strings.NewReader("padded|test,\n\thc, it#5, cols#40, cr=\\r$<200>, ht=\\t, " +
		"ind=\\n$<100/>,\nflowing|test,\n\txon, use=padded,\n")
	check(t, tic.Run())
	for terminal, want := range map[string]string{
		"padded": "a    b\r\n" + strings.Repeat("\x00", 9), "flowing": "a    b\r\n\x00\x00\x00",
	} {
		if written, got := through(t, terminal, 300, "a\tb\n"); got != want {
			t.Errorf("got %q, want %q\n%s", got, want, written)
		}
	}
}
