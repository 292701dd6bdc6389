package engine_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestWordsTruncationListingsAndStrayEscapes(t *testing.T) {
	const words, cut, asa = "fold: words, line_width: ", "fold: truncate, line_width: ", "carriage_control: asa"
	for _, c := range []struct{ keys, in, want string }{
		{words + "18", "The quick brown fox jumps", "The quick brown\r\nfox jumps"},
		{words + "15", "The quick brown fox jumps", "The quick brown\r\nfox jumps"},
		{words + "6", "a wheelbarrow", "a\r\nwheelb\r\narrow"},
		{words + "6", "abcd      \r\n  ef   gh", "abcd  \r\n  ef\r\ngh"},
		{words + "6", "    abcd", "abcd"},
		{words + "6", "abcdef \x1b[1mgh\x1b[m ijk", "abcdef\r\n\x1b[1mgh\x1b[m ijk"},
		{words + "6", "ab b\bbo\bol\bl c", "ab b\bbo\bol\bl\r\nc"},
		{words + "7", "ab 日本語です xyz", "ab 日本\r\n語です\r\nxyz"},
		{words + "7", "né café\u0301 x", "né café\u0301\r\nx"},
		{words + "10, horizontal_tab: simulate", "a\tbc\td\tefg", "a       bc\r\nd\r\nefg"},
		{words + "6, carriage_return: {pad: 1}", "abc defg", "abc\r\n\x00defg"},
		{words + "4", "\x1b[?1049hab cdef\x1b[?1049lab cd", "\x1b[?1049hab cdef\x1b[?1049lab\r\ncd"},
		{words + "6", "\x1b[2;1Hab cd  x", "\x1b[2;1Hab cd \r\n x"},
		{cut + "8", "abcdefghij\x1b[m\r\nk", "abcdefgh\x1b[m\r\nk"},
		{cut + "4", "abcdef\b\b\bX\rY", "abcd\bX\rY"},
		{cut + "4", "abc日x\u0301\b\b\bd", "abcd"},
		{cut + "4, horizontal_tab: simulate", "a\t\b\b\b\b\bX", "a   \bX"},
		{cut + "2", "\x1b[?1049habc", "\x1b[?1049habc"},
		{asa, "1TITLE\r\n line\r\n0gap\r\n+___\r\n", "\fTITLE\r\nline\r\n\r\ngap\r\x00___\r\n"},
		{asa, " a\r\nnaoproxy: b\r\n[naoproxy: c]\r\nnaop\r\nn", "a\r\nnaoproxy: b\r\n[naoproxy: c]\r\naop\r\n"},
		{asa, "+a\n-b\n\néc\n+d\n1", "a\n\n\nb\n\nc\r\x00d\n\f"},
		{asa + ", page_size: 3, formfeed: simulate, carriage_return: {pad: 1}", " a\r\n1b\r\n", "a\r\n\x00\n\nb\r\n\x00"},
		{"escapes: render", "Type \x1bX to run it.\r\n", "Type  to run it.\r\n"},
		{"escapes: strip", "a\x1b_b\x1b[1mc\x1b^d\x1b]e\nf", "abcde\nf"},
		{"escapes: strip", "a\x1b]0;title\r\n\x1bPq#0\x1b\\b", "a\r\nb"},
		{"escapes: render", "\x1bX" + strings.Repeat("x", 5000) + "\r\n", strings.Repeat("x", 1024) + "\r\n"},
		{words + "6, escapes: strip", "ab \x1bXcd efg\r\n", "ab cd\r\nefg\r\n"},
	} {
		for name, cut := range testkit.Cuts() {
			for _, room := range []int{1, 4096} {
				if got := run(newFormatter(t, c.keys), cut([]byte(c.in)), room); got != c.want {
					t.Errorf("%s, %s: %.60q gave %.60q, not %.60q", c.keys, name, c.in, got, c.want)
				}
			}
		}
	}
}

func TestNoWordIsLostOrSplitWithoutNeed(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		text := rapid.StringMatching(`( {0,3}[a-zé]{1,12}( {1,3}[a-z]{1,12}){0,9} {0,9}\r\n){1,4}`).Draw(t, "text")
		got := run(newFormatter(t, "fold: words, line_width: 12"), [][]byte{[]byte(text)}, 4096)
		if strings.Join(strings.Fields(got), " ") != strings.Join(strings.Fields(text), " ") {
			t.Fatalf("got %q", got)
		}
		for line := range strings.SplitSeq(strings.TrimSuffix(got, "\r\n"), "\r\n") {
			if len([]rune(line)) > 12 || strings.TrimSpace(line) == "" {
				t.Fatalf("got %q", got)
			}
		}
	})
}

func TestWhatIsHeldWithAWordIsBounded(t *testing.T) {
	f, colours := newFormatter(t, "fold: words, line_width: 20"), strings.Repeat("\x1b[m", 2000)
	if wrote, _ := f.Format(make([]byte, 1<<16), []byte("a b"+colours)); wrote < len(colours)-1100 {
		t.Errorf("only %d of %d bytes have gone out", wrote, len(colours))
	}
}

func TestAnOverprintUnderBinaryGetsNoNUL(t *testing.T) {
	f := newFormatter(t, "carriage_control: asa")
	f.Binary = true
	if got := run(f, [][]byte{[]byte(" a\r\n+_\r\n")}, 4096); got != "a\r_\r\n" {
		t.Errorf("got %q", got)
	}
}
