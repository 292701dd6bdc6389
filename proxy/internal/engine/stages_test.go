package engine_test

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

const (
	plainText  = "extends: plain-text"
	automation = "extends: automation"
	paper      = "escapes: render, bare_lf: crlf"
)

func backspaces(n int) string { return strings.Repeat("\b", n) }

var full = strings.Repeat("a", 80)

var stageCases = []formatCase{
	{"next line", plainText, "sw1# show ver\x1bEImage 1", "sw1# show ver\r\nImage 1"},
	{"right", plainText, "Main\x1b[1CMenu\x1b[3C42", "Main Menu   42"},
	{"to a column", plainText, "eth0\x1b[10Gup", "eth0     up"},
	{"addresses", plainText, "\x1b[H\x1b[JMENU\x1b[2;1H1. Exit\x1b[3;4H2. Help", "MENU\r\n1. Exit\r\n   2. Help"},
	{"left", plainText, "descr abc \x1b[1Ddef", "descr abcdef"},
	{"backspaces", plainText, "show log    \b\b\bdetail", "show log detail"},
	{"overstrike", plainText, "N\bNA\bA _\bf", "NA f"},
	{"progress", plainText, "10%\r50%\r100%\r\n", "100%\r\n"},
	{"controls", plainText, "hi\r\r\n\x00<fw1>\a\x7f\x15\u0085", "hi\r\n<fw1>"},
	{"LF CR", plainText, "a\n\rPassword: ", "a\r\nPassword: "},
	{
		"erasing", plainText, "abcdef\x1b[3D\x1b[K\nabcdef\x1b[3D\x1b[1K\nabc\x1b[2Kd\nabcdef\r\x1b[2X\nab\b \b\n",
		"abc\r\n    ef\r\n   d\r\n  cdef\r\na\r\n",
	},
	{"delete, insert and repeat", plainText, "abcd\r\x1b[2P\x1b[@\x1b[C\x1b[2@\n-\x1b[4b中\x1b[b", "   cd\r\n-----中中"},
	{"save and restore", plainText, "ab\x1b7cd\x1b8X\x1b[s\x1b[5;1Hbar\x1b[uY", "abXd\r\nbar\r\n   Y"},
	{"index keeps the column", plainText, "ab\x1bD\x1bDc\x1bE\x1bEd", "ab\r\n  c\r\nd"},
	{
		"the bottom row", plainText, strings.Repeat("\n", 30) + "sw# \x1b[24;5Hs\x1b[24;6Hh\x1bEok\x1b[24;3H!",
		strings.Repeat("\r\n", 30) + "sw# sh\r\nok!",
	},
	{"an erased line is forgotten", plainText, "a\r\x1b[Kplain text\r\nb \r\n", "plain text\r\nb \r\n"},
	{"a tab does not erase", plainText, "0123456789\r\tX\n\ta\rb", "01234567X9\r\nb       a"},
	{"a tab is for horizontal_tab", plainText + ", horizontal_tab: keep", "a\tb\t\n", "a\tb\t\r\n"},
	{"half of a wide character", plainText, "中文\bx\r\x1b[Cy\ne\u0301a\bb", " y x\r\ne\u0301b"},
	{"the sender's own blanks stay", plainText, "a  \r\n  \r\nb\x1b[5C\r\n", "a  \r\n  \r\nb\r\n"},
	{"invalid bytes stay", plainText, "caf\xe9\rC\xff\n\xe4", "C\xfff\xe9\r\n\xe4"},
	{"a form feed ends the line", plainText, "ab\rc\fd\ve", "cb\r\nd\r\ne"},
	{
		"the host's stops", plainText, "\x1b[3g\x1b[6G\x1bH\x1b[20G\x1bH\ra\tb\tc\na\tb\n\x1bc\td",
		"a    b             c\r\na    b\r\n        d",
	},
	{"given stops win", plainText + ", horizontal_stops: [3]", "\x1b[3g\x1b[6G\x1bH\ra\tb", "a b"},
	{"a VT52's home sets no stop", plainText, "\x1bJab\x1bH\r\n\tc", "ab\r\n        c"},
	{"a VT52's address", plainText, "a\x1bY#$bc", "a\r\n    bc"},
	{
		"readline's wrap", plainText, full + "b\rbc" + full[2:] + "d\rd\x1b[2A\rX\r\n\r\n\r\nout",
		"X" + full[1:] + "bc" + full[2:] + "d\r\nout",
	},
	{"an older readline's", plainText, full + " \rbc", full + "bc"},
	{"a line that only ends in a blank there", plainText, full + " \r\nbc", full + " \r\nbc"},
	{"Huawei's", plainText, full + " \x1b[1Dbc", full + "bc"},
	{
		"no wrap is guessed from a length", plainText, full + "b\rc\n" + full + "bc\rd",
		"c" + full[1:] + "b\r\nd" + full[1:] + "bc",
	},
	{"line drawing", plainText, "\x1b(0lqqk\x1b(Bq\x1b)0\x0ex\x0fx\n\x1b(0q\nq\x1bcq", "┌──┐q│x\r\n─\r\n─\r\nq"},
	{"line drawing in 8 bits", plainText + ", encoding: 8bit", "\x1b(0lqkx", "+-+|"},
	{
		"a move left is bounded", paper, strings.Repeat("x\x1b[1023b", 8) + "\b\x1b[Gy",
		strings.Repeat("x", 8192) + backspaces(1025) + "y",
	},
	{"a move is bounded", plainText, "a\x1b[60000Cb", "a" + blanks(1024) + "b"},
	{
		"a line is bounded, and nothing is lost", plainText, "\b" + strings.Repeat("x", 5000) + "\ry",
		strings.Repeat("x", 4096) + "y" + strings.Repeat("x", 903),
	},
	{"bare CRs end lines", plainText + ", bare_cr: crlf", "a\rb\r\nc\n\rd", "a\r\nb\r\nc\r\nd"},
	{"a named key keeps its meaning", plainText + ", bare_lf: keep", "a\nb\x1b[Cc", "a\nb c"},
	{"colours that are kept", plainText + ", escapes: track", "a\b\x1b[1mb\n", "a\b\x1b[1mb\r\n"},
	{
		"controls alone", "controls: render", "a\bb\n\x1b[1mc\bd\r\ne\bf\x1b[?1049h\n\b\x1b[?1049l\ng\bh",
		"b\r\n\x1b[1mc\bd\r\nf\x1b[?1049h\n\b\x1b[?1049l\nh",
	},

	{"paper overprints", paper, "N\bN _\bf\r_\a\x00\nMain\x1b[CMenu\n", "N\bN _\bf\r_\a\x00\r\nMain Menu\r\n"},
	{"paper counts on after BS", paper, "ab\b_\x1b[5Gc\x1b[5Dd\x1bEe", "ab\b_  c\b\b\b\b\bd\r\ne"},
	{"a mark keeps its place among controls", paper, "e\a\u0301x\ay\n", "e\a\u0301x\ay\r\n"},
	{"paper with a bare LF", "escapes: render", "ab\x1b[C\nc\x1b[6Gd", "ab \nc d"},

	{
		"a capture with prompts", automation, "a\r\n --More-- " + backspaces(9) + blanks(8) + backspaces(8) +
			" b\r\n--More--(5%)\r\x1b[Kc\r\n", "a\r\n b\r\nc\r\n",
	},
	{"a line of text is no prompt", automation, "--More--\r\nsee --More--\b\b\bE", "--More--\r\nsee --MorE--"},

	{
		"map", `map: {DEL: BS, FF: "\e[H\e[2J", ^A: "", é: e, H: "!"}`, "a\x7f\f\x01éH\x1b[H\xe9",
		"a\b\x1b[H\x1b[2Je!\x1b[H\xe9",
	},
	{"a mapped CR takes its NUL", "map: {CR: LF}", "a\r\x00\x00", "a\n\x00"},
	{"map ESC", "map: {ESC: $}, escapes: plain", "\x1bx", "$x"},
	{"upper case", "case: upper", "aéß\x1b[1m\x1bOp\x1b]0;t\a\x1bYabc", "AÉß\x1b[1m\x1bOp\x1b]0;t\a\x1bYabC"},
	{"lower case, after parity", "case: lower, high_bit: strip, map: {B: é}", "\xc1\xc2\x1b[A", "aé\x1b[A"},
	{"case of 8bit text", "case: upper, encoding: 8bit", "aé", "Aé"},
	{"to CR LF", "line_end: crlf", "a\rb\r\x00c\nd\r\ne\n\rf", "a\r\nb\r\nc\r\nd\r\ne\r\nf"},
	{"to CR", "line_end: cr", "a\rb\r\x00c\nd\r\ne\n\rf\r\n\r\n", "a\rb\rc\rd\re\rf\r\r"},
	{"to LF, folds too", "line_end: lf, line_width: 2", "a\rb\r\x00c\nd\r\nefg", "a\nb\nc\nd\nef\ng"},
	{
		"fill", "fill: del, carriage_return: {pad: 2}, formfeed: {pad: 1}", "\r\n\f\ra",
		"\r\n\x7f\x7f\f\x7f\r\x00\x7f\x7fa",
	},
	{"a prompt", "page_size: {lines: 2, pause: true, prompt: '次?'}", "a\r\nb\r\n", "a\r\n次?|\b\b\b   \b\b\bb\r\n"},

	{"from a code page", tabs + inCharset + "host: cp437", "\xc9\xcd\x82\xff\x1b[1m\t|", "╔═é\u00a0\x1b[1m    |"},
	{
		"from Shift-JIS", "case: upper, line_width: 3" + inCharset + "host: sjis", "\x95\\\x83ab\x83\x1b[m\x83",
		"表\r\nヂB\x1b[m\r\nャ",
	},
	{
		"a colour inside a character", inCharset + "host: big5", "\xb5\x1b[1;35m\xb5\xc3\xb9\xc4\r\n\xf5",
		"\x1b[1;35m紫羅\r\n蘭",
	},
	{
		"a wrap mark inside one", automation + inCharset + "host: gbk", "\xbb\xfa\xb7 \x1b[1D\xbf\xd2\xbb\xba\xc5",
		"机房一号",
	},
	{"half a character", inCharset + "host: gbk", "\xbb a\xbb\tb\xbb\r\n\r\nc\xbb\x1b[m", "? a?\tb\r\n\r?\nc\x1b[m?"},
	{
		"pictures", "extends: bbs" + inCharset + "host: cp437-graphics", "\x10 Mail \x11\x01\x02\x04\x06\x15\x18\a",
		"► Mail ◄\x01\x02\x04\x06\x15\x18\a",
	},
	{
		"printing through", screen + ", case: upper" + inCharset + "host: cp437, client: koi8-r",
		"ab\x1b[5ia\t\n\xb0\x1b[H\x1b[4i\tc", "AB\x1b[5ia\t\n\xb0\x1b[H\x1b[4i      C",
	},
	{
		"the same, with more in its sequences", screen + ", case: upper", "a\x1b[5\x00ib\x1b[4;ic",
		"A\x1b[5\x00ib\x1b[4;iC",
	},
	{
		"the same, with parity", screen + ", case: upper, high_bit: strip", "a\x1b\xdb5ib\t\x1b\xdb\xb4i\tc",
		"A\x1b[5iB\t\x1b[4i       C",
	},
	{"a move past the width", "line_width: 5", "a\x1b[9Cbc", "a\x1b[9C\x1b[999D\x1b[4Cb\r\nc"},
	{"to a code page", "line_width: 3" + inCharset + "client: koi8-r", "Ъ中é\xffa", "\xff??\r\n?a"},
	{"to GBK", "line_width: 4" + inCharset + "client: gb2312", "a中文", "a\xd6\xd0\r\n\xce\xc4"},
	{"to ASCII", tabs + inCharset + "client: ascii", "ße\u0301é\t┌─│中½…", "ssee    +-|?1/2..."},
	{"on the alternate screen", tabs + inCharset + "host: cp437", "\x1b[?1049h\t\xb0", "\x1b[?1049h\t░"},
}

func play(t *testing.T, keys, in string) string {
	t.Helper()
	return playOn(t, newFormatter(t, keys), in)
}

// playOn gives what the receiver gets, with "|" for each pause in the input and the proxy's keys in brackets.
// A burst that starts with "^" comes after the receiver has typed.
func playOn(t *testing.T, f *engine.Pipeline, in string) (out string) {
	t.Helper()
	dst := make([]byte, 4096)
	for burst := range strings.SplitSeq(in, "|") {
		burst, typed := strings.CutPrefix(burst, "^")
		if typed {
			f.Typed()
		}
		n, _ := f.Format(dst, []byte(burst))
		out += string(dst[:n])
		if answers, key := f.ReleaseLine(stage.Silent); string(answers)+key != "" {
			out += "[" + string(answers) + key + "]"
		}
		n, _ = f.Format(dst, nil)
		out += string(dst[:n]) + "|"
		if _, holds := f.HoldsLine(); holds {
			t.Errorf("%q: a line is still held after %q", in, out)
		}
	}
	return strings.TrimSuffix(out, "|")
}

func TestALineThatHasNotEnded(t *testing.T) {
	for in, want := range map[string]string{
		"r1# |\x1b[511D\x1b[4C\x1b[Js|\x1b[511D\x1b[4C\x1b[Jsh": "r1# |s|h",
		"r1# shh|\b \bow\r\n":                            "r1# shh|\r\nr1# show\r\n",
		"r1# shh|\b \b|ow|\r\n":                          "r1# shh|\r\nr1# sh|ow|\r\n",
		"r1# |\rr1# \x1b[K|\r\x1b[Kr1# |a":               "r1# |||a",
		"10%|\r\x1b[K|\r\n":                              "10%|\r\n|",
		"10%|\r   \r|ok\r\n":                             "10%|\r\n|ok\r\n",
		"long line\rr1# \x1b[K|a":                        "r1# |a",
		"ab\r|\n":                                        "ab|\r\n",
		"e|\u0301|\xe4|\xb8\xad\n":                       "e|\u0301|\xe4|\xb8\xad\r\n",
		"a\x1b[|2C|b":                                    "a||  b",
		"fw> show route   \b\b\b| 10.0.0.1\r\n":          "fw> show route| 10.0.0.1\r\n",
		"fw> |^show \r\x1b[K|fw> show ntp\r\n":           "fw> ||show ntp\r\n",
		"r1> |^show ver|^\r\x1b[Kr1> |^show version\r\n": "r1> |show ver||sion\r\n",
		"r1> |^shh|^\b \b|^ow|^ x\r\nr1> ":               "r1> |shh||\r\nshow| x\r\nr1> ",
		"r1> |^shh|^\b \b|^\r\n":                         "r1> |shh||\r\nsh\r\n",
		"r1> |^shh|^\r\x1b[Kr1> |^\r\n":                  "r1> |shh||\r\n",
		"$ |^dd\r\ndone: 10%|\rdone: 50%|\r\n":           "$ |dd\r\ndone: 10%|\r\ndone: 50%|\r\n",
		"ready\x15|":                                     "ready\x15|",
	} {
		if got := play(t, plainText, in); got != want {
			t.Errorf("%q:\n got %q\nwant %q", in, got, want)
		}
	}
}

func TestPagersOfRealDevices(t *testing.T) {
	for prompt, erasure := range map[string]string{
		" --More-- ":                   backspaces(9) + blanks(8) + backspaces(9),
		"<--- More --->":               "\r" + blanks(14) + "\r",
		"---(more)---":                 "\r" + blanks(40) + "\r",
		"---(more 83%)---":             "\r" + blanks(20) + "|" + blanks(20) + "\r",
		"  ---- More ----":             "\x1b[16D" + blanks(16) + "\x1b[16D",
		"--More-- ":                    "\r" + blanks(9) + "\r",
		"\x1b[7m--More--(37%)\x1b[27m": "\r\x1b[K",
		"\x1b[7mPress <SPACE> to continue or <Q> to quit:\x1b[m":          "\x1b[60;D\x1b[K",
		"-- MORE --, next page: Space, next line: Enter, quit: Control-C": "\x1b[2K\r",
	} {
		for _, keys := range []string{automation, paper + ", pager: answer"} {
			for _, next := range []string{"b", "  b", "\r\nb"} {
				in := "a\r\n" + prompt + "||" + erasure + next + "\r\n" + prompt + "|" + erasure + "r1#"
				if got, want := strings.ReplaceAll(play(t, keys, in), "|", ""),
					"a\r\n[ ]"+next+"\r\n[ ]r1#"; got != want {
					t.Errorf("%s, %q:\n got %q\nwant %q", keys, in, got, want)
				}
			}
		}
	}
}

func TestWhatIsAPrompt(t *testing.T) {
	dLink, dLinkErasure := "CTRL+C ESC q Quit SPACE n Next Page ENTER Next Entry a All\x1b[1A\x1b[59C",
		"\r"+blanks(79)+"\r\x1b[1A\x1b[28C\n\r"
	const own = plainText + `, pager: {prompts: ['^more\?$', 'a|any key: '], send: CR}`
	for _, c := range []struct{ keys, in, want string }{
		{automation, "text --More--|--More-- text|", "text --More--|--More-- text|"},
		{automation, "a\r\n--More--\r\n|\x1b[A\x1b[2Kb\r\n", "a\r\n[ ]|b\r\n"},
		{automation, "--More--\r\n|\r\nb", "[ ]|\r\nb"},
		{automation, "--More--\r\n$ |", "--More--\r\n$ |"},
		{automation, "--More--\r\ntext\r\n|", "--More--\r\ntext\r\n|"},
		{
			automation, "a\r\n --More-- \r\n%LINK-3-UPDOWN: up\r\n|\b\b\b   \b\b\b b\r\n",
			"a\r\n[ ]%LINK-3-UPDOWN: up\r\n| b\r\n",
		},
		{automation, "--More--\r\n*Mar 1 00:01:02: up\r\n--More--|\r\x1b[Kb", "[ ]*Mar 1 00:01:02: up\r\n|b"},
		{automation, "a\r\n" + dLink + "|" + dLinkErasure + "b\r\n", "a\r\n[ ]|b\r\n"},
		{automation, "a\r\n" + dLink + dLinkErasure + "b\r\n--More--\r\n\x1b[A\x1b[2Kc\r\n", "a\r\nb\r\nc\r\n"},
		{automation, "--More--| or (q)uit|\r" + blanks(18) + "\rb", "[ ]||b"},
		{automation, "\x1b[7mlines 1-24 \x1b[27m\x1b[K|\r\x1b[Kb\r\nlines 1-24 ", "[ ]|b\r\nlines 1-24 "},
		{
			automation + `, pager: {also: ['Next', {match: 'Page \d', send: n}]}`, "Next|\rPage 2|\r--More--",
			"[ ]|[n]|[ ]",
		},
		{automation, "--More--| \r\nb", "[ ]|b"},
		{automation, "--Mo|re--|\r        \rb\r\n", "--Mo|[ ]|\r\nb\r\n"},
		{own, " more?|\rany key: |\r--More--", "[\r]|[\r]|--More--"},
		{plainText, "--More--", "--More--"},
	} {
		if got := play(t, c.keys, c.in); got != c.want {
			t.Errorf("%s, %q:\n got %q\nwant %q", c.keys, c.in, got, c.want)
		}
	}
}

func TestTheRendererKnowsTheScreen(t *testing.T) {
	for _, c := range []struct {
		columns, lines uint16
		in, want       string
	}{
		{4, 9, "abcdef\rX\x1b[AY\r\n\r\ng", "aYcdXf\r\ng"},
		{4, 9, "abcd\rX\r\nabcde\b\bY", "Xbcd\r\nabcYe"},
		{4, 9, "abcdefgh\x1b[1;2H\x1b[P\x1b[B\x1b[@", "acd e fg"},
		{4, 9, "abcdef\r\x1b[K\x1b[A\x1b[2C\x1b[K\r\nx", "ab\r\nx"},
		{4, 9, "abc中文\rx", "abcx 文"},
		{80, 232, "\x1b[232;1Hsw1# \x1b[1000;6H|\x1b[232;6Hshow time", "sw1# |show time"},
		{100, 30, "\x1b[9999B\x1bZ  \x1b[6n", "[\x1b[?1;2c\x1b[30;3R]  "},
		{0, 0, "\x1b[999;999H\x1b[6n|\x1b[A\x1b[5n\x1b[6n", "[\x1b[24;80R]|[\x1b[0n\x1b[23;80R]"},
		{0, 0, "\x1b[6na file\r\n$ ", "a file\r\n$ "},
	} {
		f := newFormatter(t, automation+", queries: answer")
		f.SetWindow(c.columns, c.lines)
		if got := playOn(t, f, c.in); got != c.want {
			t.Errorf("%q:\n got %q\nwant %q", c.in, got, c.want)
		}
	}
}
