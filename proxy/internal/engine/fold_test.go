package engine_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestWordsTruncationListingsAndStrayEscapes(t *testing.T) {
	const words, cut, asa = "fold: words, line_width: ", "fold: truncate, line_width: ", "carriage_control: asa"
	const scotland = "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"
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
		{words + "8", "12345678 \rab", "12345678\r\n \rab"},
		{words + "8", "12345678  \r\x00\r\nab", "12345678\r\x00\r\nab"},
		{
			words + "8", "\x1b[?2004hab cdefghi \x1b[A\x1b[?2004l\r\nab cdefghi",
			"\x1b[?2004hab cdefg\r\nhi \x1b[A\x1b[?2004l\r\nab\r\ncdefghi",
		},
		{cut + "4", "\x1b[?2004habcdef\x1b[?2004l\r\nabcdef", "\x1b[?2004habcd\r\nef\x1b[?2004l\r\nabcd"},
		{words + "14", "\x1b[H\x1b[2JA door leads to the yard", "\x1b[H\x1b[2JA door leads\r\nto the yard"},
		{words + "6", "\x1b[5;1H\x1b[H\x1b[Jab cdef\x1bcab cdef", "\x1b[5;1H\x1b[H\x1b[Jab\r\ncdef\x1bcab\r\ncdef"},
		{
			words + "15", "the north \x1b[1m\x1b[Kgate\x1b(B\x1b[Khouse",
			"the north\r\n\x1b[1m\x1b[Kgate\x1b(B\x1b[Khouse",
		},
		{words + "10", "今日は晴れ。明日は「雨」です。", "今日は晴\r\nれ。明日は\r\n「雨」で\r\nす。"},
		{words + "10", "오늘은 날씨가 맑습니다", "오늘은\r\n날씨가\r\n맑습니다"},
		{words + "10", "alpha\u200bbeta\u200bgamma", "alpha\u200bbeta\u200b\r\ngamma"},
		{words + "8", "a well-known", "a\r\nwell-kno\r\nwn"},
		{words + "8", "well 👍🏽 ok", "well\r\n👍🏽 ok"},
		{
			words + "30, refill: 40", "The stair winds down into the old, dark\r\ncellar, where water drips.\r\n",
			"The stair winds down into the\r\nold, dark cellar, where water\r\ndrips.\r\n",
		},
		{"backspace: resolve", "ab\b\b__ 中\b中文\b\b文 __\b\b日 10%\b\b\b100%", "ab 中文 日 100%"},
		{"backspace: resolve", "\ba b\b\b\b _ e\u0301\b_\x1b[1mc\bc\t\b.", "a_be\u0301\x1b[1mc\t."},
		{cut + "8", scotland + "abc", scotland + "abc"},
		{"case: upper", "a\x1b(0lqk\x1b(Bb\x1b)0\x0ex\x0fc", "A\x1b(0lqk\x1b(BB\x1b)0\x0ex\x0fC"},
		{"case: upper, escapes: render" + inCharset + "client: ascii", "\x1b(0lqqk\x1b(B", "+--+"},
		{"line_width: 5", "abcd🇫🇷x", "abcd\r\n🇫🇷x"},
		{"line_width: 41", strings.Repeat("🇫🇷", 22), strings.Repeat("🇫🇷", 20) + "\r\n🇫🇷🇫🇷"},
		{"line_width: 4", "ab👩\u200d🚀c", "ab👩\u200d🚀\r\nc"},
		{cut + "4", "ab👍🏽c\r\nabc🇫🇷", "ab👍🏽\r\nabc"},
		{words + "10, fold_indent: 2", "one two three four five", "one two\r\n  three\r\n  four\r\n  five"},
		{
			words + "10, fold_indent: auto", "  - one two three\r\nabcd efghij",
			"  - one\r\n  two\r\n  three\r\nabcd\r\nefghij",
		},
		{"line_width: 6, fold_indent: 9", "abcdefghijk", "abcdef\r\n   ghi\r\n   jk"},
		{"line_width: 4, fold_indent: 1", "\x1b[?2004habcdef", "\x1b[?2004habcd\r\nef"},
		{asa, "\ufeff1TITLE\n end\x1a", "\fTITLE\nend"},
		{asa, " a\n\x1a", "a\n"},
		{asa + ", line_width: 4", " a b     \r\n+_       \r\n         \r\n", "a b\r\x00_\r\n\r\n"},
		{asa, "0a\n", "\na\n"},
		{asa, "-a\r\n", "\r\n\r\na\r\n"},
		{cut + "8", "abcdefghij\x1b[m\r\nk", "abcdefgh\x1b[m\r\nk"},
		{cut + "4", "abcdef\b\b\bX\rY", "abcd\bX\rY"},
		{cut + "4", "abc日x\u0301\b\b\bd", "abcd"},
		{cut + "4, horizontal_tab: simulate", "a\t\b\b\b\b\bX", "a   \bX"},
		{cut + "2", "\x1b[?1049habc", "\x1b[?1049habc"},
		{asa, "1TITLE\r\n line\r\n0gap\r\n+___\r\n", "\fTITLE\r\nline\r\n\r\ngap\r\x00___\r\n"},
		{asa, " a\r\nnaoproxy: b\r\n[naoproxy: c]\r\nnaop\r\nn", "a\r\nnaoproxy: b\r\n[naoproxy: c]\r\naop\r\n"},
		{asa, "+a\n-b\n\néc\n+d\n1", "a\n\n\nb\n\nc\r\x00d\n\f"},
		{
			asa + ", page_size: 3, formfeed: simulate, carriage_return: {pad: 1}", " a\r\n1b\r\n",
			"a\r\n\x00\n\nb\r\n\x00",
		},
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

func TestALongWordCostsTheSameAtAnyWidth(t *testing.T) {
	const size = 300_000
	for _, width := range []string{"72", "65535"} {
		f := newFormatter(t, "fold: words, line_width: "+width)
		run(f, [][]byte{[]byte(strings.Repeat("x", size))}, 4096)
		if f.Work > size/2 {
			t.Errorf("at %s columns the work is %d", width, f.Work)
		}
	}
}

func TestDataThatIsNoListingGetsOneWarning(t *testing.T) {
	for in, want := range map[string]string{
		"1TITLE\n a\n\n": "", "ADAMS\r\nBAKER\r\n": "as Hercules does", strings.Repeat(" a record ", 30): "no line end",
	} {
		f := newFormatter(t, "carriage_control: asa")
		run(f, [][]byte{[]byte(in)}, 4096)
		got := append(f.TakeWarnings(), f.TakeWarnings()...)
		if len(got) != min(1, len(want)) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("%.20q: %q", in, got)
		}
	}
}
