package engine_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
)

func newFormatter(t rapid.TB, keys string) *engine.Pipeline {
	t.Helper()
	return newFormatterIn(t, keys, 0)
}

func newFormatterIn(t rapid.TB, keys string, windowColumns uint16) *engine.Pipeline {
	t.Helper()
	p, err := policy.Parse("p", []byte("to_client: {"+keys+"}"))
	if err != nil {
		t.Fatal(err)
	}
	f, outcomes := engine.New(&p.Outputs[policy.ToClient]), p.Outputs[policy.ToClient].Outcomes()
	f.SetWindow(windowColumns, windowColumns/3)
	f.Assign(&outcomes)
	return f
}

// inCharset ends the keys of to_client, and starts those of charset.
const inCharset = "}\ncharset: {"

// maxOutput keeps generated inputs quick, since a few bytes can become gigabytes.
const maxOutput = 1 << 18

// run formats a whole stream through a destination of one size, with "|" where it had to wait for a key.
func run(f *engine.Pipeline, pieces [][]byte, room int) string {
	var out []byte
	dst := make([]byte, room)
	drain := func(src []byte) {
		for (len(src) > 0 || f.Pending()) && len(out) < maxOutput {
			wrote, used := f.Format(dst, src)
			if out, src = append(out, dst[:wrote]...), src[used:]; f.Held() {
				out = append(out, '|')
				f.Key()
			}
		}
	}
	for _, piece := range pieces {
		drain(piece)
	}
	f.End()
	drain(nil)
	return string(out[:min(len(out), maxOutput)])
}

const (
	tabs   = "horizontal_tab: simulate"
	screen = "horizontal_tab: simulate, bare_lf: crlf"
	page   = "formfeed: simulate, page_size: 6"
)

func blanks(n int) string { return strings.Repeat(" ", n) }

type formatCase struct{ name, keys, in, want string }

var cases = []formatCase{
	{"one space past the last stop", "horizontal_stops: [3]", "\ta\tb", "  a b"},
	{"every", "horizontal_stops: {every: 3}", "\ta\tb", "   a  b"},
	{"stops yield to another action", "horizontal_stops: [3], horizontal_tab: {pad: 1}", "\ta", "\t\x00a"},
	{"backspace", tabs, "\bab\b\tc", "\bab\b       c"},
	{"controls take no room", tabs, "\a\x7f\x00\tc", "\a\x7f\x00        c"},
	{"LF keeps the column", tabs, "abc\n\td", "abc\n     d"},
	{"a sent tab moves the head", "linefeed: simulate", "a\tb\n", "a\tb\r\n" + blanks(9)},
	{"a discarded tab does not", "linefeed: simulate, horizontal_tab: discard", "a\tb\n", "ab\r\n  "},
	{"a discarded CR does", tabs + ", carriage_return: discard", "abc\r\x00\td\r\n", "abc        d\n"},
	{"a discarded LF does", page + ", linefeed: discard", "\n\r\n\f", "\r\x00"},
	{"both discarded", "carriage_return: discard, linefeed: discard", "a\r\nb", "ab"},
	{"a discarded tab does not split CR LF", "horizontal_tab: discard, linefeed: simulate", "a\r\t\nb", "a\r\nb"},
	{"a whole page from line 1", page, "\f", "\n\n\n\n\n\n"},
	{"the page is 66 lines", "formfeed: simulate, page_size: unlimited", "\n\f", strings.Repeat("\n", 66)},
	{"a sent VT moves the head", page, "\v\f", "\v\n\n\n\n\n"},
	{"a sent FF moves the head", "vertical_stops: [2]", "\n\n\f\v", "\n\n\f\n"},
	{"stops beyond the page", "vertical_stops: [2, 9], page_size: 4", "\va\v", "\na\n\n\n\n"},
	{"only stops beyond the page", "vertical_stops: [9], page_size: 4", "\v", "\n"},
	{"vertical every", "vertical_stops: {every: 2}, page_size: 6", "\va\vb\v", "\n\na\n\nb\n\n\n\n"},
	{
		"generated LFs are simulated and padded",
		"vertical_tab: simulate, linefeed: simulate, carriage_return: {pad: 1}", "ab\v", "ab\r\n\x00  ",
	},
	{"generated LFs are not repaired", "vertical_tab: simulate, bare_lf: crlf", "a\vb", "a\nb"},
	{"each generated LF waits", "formfeed: simulate, page_size: 2, linefeed: wait", "\fa", "\n|\n|a"},
	{"CR alone at the end", "carriage_return: {pad: 2}", "a\r", "a\r\x00\x00\x00"},
	{"CR CR LF", "carriage_return: {pad: 1}", "\r\r\n", "\r\x00\x00\r\n\x00"},
	{"CR padding after a discarded LF", "carriage_return: {pad: 1}, linefeed: discard", "\r\na", "\r\x00\x00a"},
	{
		"wait follows the pair and its padding", "carriage_return: wait, linefeed: {pad: 1}", "a\r\nb\rc",
		"a\r\n\x00|b\r\x00|c",
	},
	{"pause", "page_size: {lines: 3, pause: true}", "a\nb\nc\nd\ne", "a\nb\n|c\nd\n|e"},
	{"a page of one line", "page_size: {lines: 1, pause: true}", "a\nb", "a\n|b"},
	{"a tab stops at the width", tabs + ", line_width: 4", "abcd\t\te", "abcd\r\ne"},
	{"overstrike in the last column", "line_width: 2", "ab\b_\r\n", "ab\b_\r\n"},

	{"bare CR", "bare_cr: crlf", "a\rb\r\nc\r\x00d\r\r", "a\r\nb\r\nc\r\nd\r\n\r\n"},
	{"parity", "high_bit: strip, bare_lf: crlf, " + tabs, "\xe1\x89\xff\x8d\x8a\x8a", "a       \x7f\r\n\r\n"},

	{"wide and combining", tabs, "中e\u0301\t|", "中e\u0301     |"},
	{"soft hyphen and ambiguous width", tabs, "\u00ad±α\t|", "\u00ad±α     |"},
	{"each invalid byte takes a cell", tabs, "\xe4\xb8\xff\x80\xc0\xed\xa0\t|", "\xe4\xb8\xff\x80\xc0\xed\xa0 |"},
	{"8bit", tabs + ", encoding: 8bit", "中\t|", "中     |"},
	{"a wide character is not split", "line_width: 3", "ab中é", "ab\r\n中é"},
	{"a combining mark stays on its line", "line_width: 2", "ab\u0301é", "ab\u0301\r\né"},
	{"invalid bytes fold one by one", "line_width: 3", "a\xf0\x9f\x98b\xe4\xb8", "a\xf0\x9f\r\n\x98b\xe4\r\n\xb8"},
	{"too wide for any line", "line_width: 1", "中中", "中\r\n中"},

	{"colour takes no room", tabs, "\x1b[1;38:5:1ma\x1b(B\t|", "\x1b[1;38:5:1ma\x1b(B       |"},
	{"a sequence is not folded", "line_width: 2", "ab\x1b[0mc", "ab\x1b[0m\r\nc"},
	{"a string is not altered", tabs, "\x1b]0;a\tb\a\x1bPc\a\t\x1b\\\t|", "\x1b]0;a\tb\a\x1bPc\a\t\x1b\\        |"},
	{"a string ends at a line end", tabs + ", bare_lf: crlf", "\x1b]a\n\t|", "\x1b]a\r\n        |"},
	{"a tab inside a sequence is left", tabs, "\x1b[1\tma\t|", "\x1b[1\tma       |"},
	{"CAN cancels a sequence", tabs, "\x1b[\x18a\t|", "\x1b[\x18a       |"},
	{
		"strip", "escapes: strip, bare_lf: crlf", "\x1b[31ma\r\x1b[K\n\x1b]0;t\a\x1b[?1049hb\n\x1b]x\nc",
		"a\r\nb\r\nx\r\nc",
	},
	{"plain", tabs + ", escapes: plain", "\x1b[0m\t|", "\x1b[0m     |"},
	{
		"the alternate screen", tabs + ", bare_lf: crlf, high_bit: strip", "ab\x1b[?1;1049h\t\n\xe9\x1b[?1049l\t|",
		"ab\x1b[?1;1049h\t\n\xe9\x1b[?1049l      |",
	},
	{
		"a tab that may cross text", screen, "one two three four\r\n\x1b[1;1H\t\tX",
		"one two three four\r\n\x1b[1;1H\x1b[8C\x1b[8CX",
	},
	{
		"spaces again after a page", screen + ", page_size: 2", "\x1b[H\r\n\t\r\n\ta\r\t",
		"\x1b[H\r\n\x1b[8C\r\n        a\r\x1b[8C",
	},
	{"paper gets spaces", tabs + ", escapes: strip", "ab\x1b[H\tc", "ab      c"},
	{"LF as motion", screen, "a\r\n\x1b[5;20Hx\ny", "a\r\n\x1b[5;20Hx\ny"},
	{"LF as motion, for a page", screen + ", page_size: 2", "\r\n\x1b[Ha\nb\nc\n", "\r\n\x1b[Ha\nb\nc\r\n"},
	{"a staircase on a cleared screen", screen, "\x1b[H\x1b[2J\x1b[3;1Ha\nb\n", "\x1b[H\x1b[2J\x1b[3;1Ha\r\nb\r\n"},
	{
		"a staircase after the alternate screen", screen, "\r\n\x1b[?1049h\x1b[H\x1b[?1049l\t\n",
		"\r\n\x1b[?1049h\x1b[H\x1b[?1049l        \r\n",
	},
	{"the host's stops", tabs, "\x1b[3g    \x1bH    \x1bH\ra\tb\tc\t", "\x1b[3g    \x1bH    \x1bH\ra   b   c\t"},
	{"a stop set where only the terminal knows", tabs, "\x1b[3g\t\x1bH\r\ta", "\x1b[3g\t\x1bH\r\ta"},
	{"one stop cleared", tabs, "        \x1b[g\r\ta\x1bc\tb", "        \x1b[g\r" + blanks(16) + "a\x1bc        b"},
	{"the policy's stops win", "horizontal_stops: [7]", "\x1b[3g  \x1bH\ra\tb", "\x1b[3g  \x1bH\ra     b"},
	{"VT52", screen, "\x1bJ\x1b[?2004habc\r\t\x1bD\n\x1b[H\n", "\x1bJ\x1b[?2004habc\r\t\x1bD\n\x1b[H\r\n"},
	{"VT52, for a page", screen + ", page_size: 2", "\x1bK\t\n\t\n\n", "\x1bK\t\n\t\n\r\n"},
	{"ESC D, for either terminal", screen, "abc\x1bD\t|\n", "abc\x1bD\t|\r\n"},
	{"ESC D, for a VT100", screen, "\x1b[Habc\x1bD\t|\n", "\x1b[Habc\x1bD\x1b[5C|\r\n"},
	{"the palette has no terminator", "escapes: strip", "\x1b]Rlogin: \x1b]P0a0b0c0x\r\n", "login: x\r\n"},
	{"Hangul jamo", tabs, "\u1112\u1161\u11ab\t|", "\u1112\u1161\u11ab      |"},
	{
		"LF CR is one line end", "bare_cr: crlf, bare_lf: crlf", "Hall\n\rExits\n\r\x00\n\r\r\n\r\n",
		"Hall\r\nExits\r\n\r\n\r\n\r\n",
	},
	{
		"LF CR twice, on the fast path", "bare_cr: crlf, bare_lf: crlf", "a\n\r\n\rthe next line",
		"a\r\n\r\nthe next line",
	},
	{"LF CR, with no other repair", "bare_cr: crlf", "a\n\rb\n\r\n\rc", "a\n\rb\n\r\n\rc"},
	{
		"the old alternate screen", tabs, "\x1b[?47h\t\r\x1b[?47l\x1b[?1047h\t\x1bc\t|",
		"\x1b[?47h\t\r\x1b[?47l\x1b[?1047h\t\x1bc        |",
	},
}

func TestFormat(t *testing.T) {
	for _, c := range slices.Concat(cases, stageCases) {
		for name, cut := range testkit.Cuts() {
			for _, room := range []int{1, 4096} {
				if got := run(newFormatter(t, c.keys), cut([]byte(c.in)), room); got != c.want {
					t.Errorf("%s, %s, room %d:\n got %q\nwant %q", c.name, name, room, got, c.want)
				}
			}
		}
	}
}

func TestSequencesMoveTheHead(t *testing.T) {
	const start = "\n\n\nabcde" // column 6, line 4
	for sequence, want := range map[string][2]int{
		"[2A": {6, 2}, "[9A": {6, 1}, "[B": {6, 5}, "[99B": {6, 10}, "[3C": {9, 4}, "[99C": {30, 4}, "[2D": {4, 4},
		"[9D": {1, 4},
		"[2E": {1, 6}, "[F": {1, 3}, "[12G": {12, 4}, "[3`": {3, 4}, "[2a": {8, 4}, "[7d": {6, 7}, "[2e": {6, 6},
		"[H": {1, 1}, "[2;7H": {7, 2}, "[;3f": {3, 1}, "[2I": {17, 4}, "[20G\x1b[2Z": {9, 4}, "[3b": {9, 4},
		"[2;9r":      {1, 1},
		"7\r\n\x1b8": {6, 4}, "[s\x1b[H\x1b[u": {6, 4}, "[?1048h\r\x1b[?1048l": {6, 4}, "8": {1, 1},
		"D": {6, 5}, "E": {1, 5}, "M": {6, 3}, "c": {1, 1}, "[?6h": {1, 1},
		"[2J": {6, 4}, "[?5C": {6, 4}, "[2 A": {6, 4}, "#8": {6, 4}, "[>1u": {6, 4},
	} {
		f := newFormatter(t, "formfeed: simulate, page_size: 10, horizontal_stops: {every: 8}, line_width: 30")
		in := start + "\x1b" + sequence
		// A form feed shows the line, and the room left before the fold shows the column.
		rest := strings.TrimPrefix(run(f, [][]byte{[]byte(in + "\f" + strings.Repeat("x", 31))}, 4096), in)
		firstLine, _, _ := strings.Cut(rest, "\r")
		if got := [2]int{31 - strings.Count(firstLine, "x"), 11 - strings.Count(firstLine, "\n")}; got != want {
			t.Errorf("ESC %q: column and line are %v, want %v", sequence, got, want)
		}
	}
}

func TestARunOfSpacesWrapsInTheWindow(t *testing.T) {
	const in = "x\x1b[20b\n\n"
	want := "x\x1b[20b\r\n" + blanks(21) + "\r\n" + blanks(3)
	for _, room := range []int{3, 4096} {
		if got := run(newFormatterIn(t, "linefeed: simulate", 9), [][]byte{[]byte(in)}, room); got != want {
			t.Errorf("room %d: got %q, want %q", room, got, want)
		}
	}
}

func TestPartOfACharacterIsHeldOnlyForAFold(t *testing.T) {
	for in, want := range map[string]string{
		"ab\xe4": "ab\xe4", "abc\xc3": "abc\xc3", "abc\xe4": "abc", "abcd\xc3": "abcd",
	} {
		f, dst := newFormatter(t, "line_width: 4"), make([]byte, 64)
		if n, _ := f.Format(dst, []byte(in)); string(dst[:n]) != want || f.HoldsPart() != (want != in) {
			t.Errorf("%q: got %q, holding %t; want %q", in, dst[:n], f.HoldsPart(), want)
		}
	}
}

func randomKeys(choices []byte) string {
	return testkit.OutputKeys(choices) + inCharset + testkit.Charset(choices)
}

func checkAgainstReference(t rapid.TB, keys string, in []byte) {
	// The input's length picks the window, so that the fuzzer varies it too.
	columns := [...]uint16{0, 0, 9, 80}[len(in)%4]
	reference := newFormatterIn(t, keys, columns)
	reference.UseReference()
	want := run(reference, [][]byte{in}, 4096)
	wantCounts := reference.TakeChanges()
	for name, cut := range testkit.Cuts() {
		for _, room := range []int{3, 700, 16384} {
			f := newFormatterIn(t, keys, columns)
			if got := run(f, cut(in), room); got != want {
				t.Fatalf("{%s} %q, %s, room %d:\n got %q\nwant %q", keys, in, name, room, got, want)
			}
			if got := f.TakeChanges(); got != wantCounts && len(want) < maxOutput {
				t.Fatalf("{%s} %q, %s: counted %v, want %v", keys, in, name, got, wantCounts)
			}
		}
	}
}

func TestFastPathAndSplittingChangeNothing(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		keys := randomKeys(rapid.SliceOfN(rapid.Byte(), testkit.OutputKeyCount, testkit.OutputKeyCount).Draw(t, "keys"))
		checkAgainstReference(t, keys, testkit.Joined(testkit.TextFragments...).Draw(t, "input"))
	})
}

func FuzzEscapes(f *testing.F) {
	for i, c := range slices.Concat(cases, stageCases) {
		f.Add(bytes.Repeat([]byte{byte(i), byte(i * 7), byte(i * 13)}, testkit.OutputKeyCount), []byte(c.in))
	}
	f.Fuzz(func(t *testing.T, choices, in []byte) {
		checkAgainstReference(t, randomKeys(choices), in)
		if got := run(newFormatter(t, ""), [][]byte{in}, 4096); len(in) < maxOutput && got != string(in) {
			t.Fatalf("tracking alone turned %q into %q", in, got)
		}
	})
}
