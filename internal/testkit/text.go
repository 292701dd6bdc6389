package testkit

import "strings"

// TextFragments are the things that formatting treats differently, for [Joined].
var TextFragments = []string{
	"a", "word ", "a longer run of plain text that crosses a block of the fast path, and then some more of it",
	"\t", "\t\t", "\n", "\r\n", "\r", "\r\x00", "\v", "\f", "\b", "\x7f", "é", "中", "\u0301", "😀", "🏽", "\u200d", "🇫",
	"The cat sat on a mat\r\n", "and it was a big one\n", "of the sort.\r\n", "_\b",
	"。", "한", "\u200b",
	"\x1b[?2004h", "\x1b[?2004l", "\x1b[H", "\x1b[2J", "   ", "\xe4", "\x8a",
	"\x1b[1;31m", "\x1b[m", "\x1b[5C", "\x1b[2;3H", "\x1b", "\x1b]0;", "\a", "\x1b[?1049h", "\x1b[?1049l",
	"\n\r", "\x1bD", "\x1bH", "\x1bK", "\x1b[3g", "\x1b[?7l", "\x1b]P", "\x1bc", "\x1b7", "\x1b8",
	"\x1b[3D", "\x1b[K", "\x1b[1K", "\x1b[2P", "\x1b[2@", "\x1b[999b", "\x1b[1000C", "--More--", "\u0085", "©", "\x15",
	"\x1b[4h", "\x1b[4l", "\x1b[2;3r", "\x1b[5i", "\x1b[4i", "\x1b[G", "\x1b[A", "\x1b[B", "\x1b(0", "\x1b(B", "\x1b)0",
	"\x0e", "\x0f", "\x1b[6n", "\x1b[7m", "--More--\r\n", "%A-1-B: log\r\n",
	"\tif err != nil {\n\t\treturn err\n\t}\n\n\tfor i := range items {\n\t\ttotal += items[i]\t// sum\n\t}\n",
}

// The first entry of each list is what the fast path handles. It is repeated so that it is drawn more often.
var outputChoices = [...]struct {
	key    string
	values []string
}{
	{"horizontal_tab", []string{"simulate", "simulate", "simulate", "", "space", "discard", "wait", "{pad: 2}"}},
	{"bare_lf", []string{"crlf", "crlf", ""}},
	{"line_width", []string{"", "", "", "1", "7", "72"}},
	{"horizontal_stops", []string{"", "", "", "{every: 4}", "{every: 3}", "{every: 32}", "[3, 20]"}},
	{"carriage_return", []string{"", "", "", "", "", "discard", "wait", "{pad: 2}"}},
	{"linefeed", []string{"", "", "", "", "", "", "discard", "simulate", "wait", "{pad: 1}"}},
	{"escapes", []string{"", "", "", "strip", "plain", "render", "render"}},
	{"formfeed", []string{"simulate", "", "newline", "discard", "wait", "{pad: 3}"}},
	{"vertical_tab", []string{"simulate", "", "newline", "discard", "wait"}},
	{"vertical_stops", []string{"", "[2, 4]", "{every: 3}"}},
	{
		"page_size", []string{
			"", "", "5", "{lines: 4, pause: true}", "{lines: 3, pause: true, prompt: 'é?'}", "auto", "65535",
		},
	},
	{"bare_cr", []string{"", "", "", "crlf"}},
	{"high_bit", []string{"", "", "", "strip"}},
	{"encoding", []string{"", "", "8bit"}},
	{"binary", []string{"", "format"}},
	{"controls", []string{"", "", "", "render"}},
	{"pager", []string{"", "answer"}},
	{"queries", []string{"", "", "answer"}},
	{"map", []string{"", "", "", "", "", `{DEL: BS, FF: "\e[H\e[2J", é: ~, CR: "\r\n"}`}},
	{"fold", []string{"", "", "words", "words", "truncate"}},
	{"carriage_control", []string{"", "", "", "", "", "", "", "asa"}},
	{"case", []string{"", "", "", "", "", "", "upper"}},
	{"line_end", []string{"", "", "", "", "", "", "", "", "crlf", "cr", "lf"}},
	{"fold_indent", []string{"", "", "", "", "2", "auto"}},
	{"refill", []string{"", "", "20", "80"}},
	{"backspace", []string{"", "", "", "", "resolve"}},
	{"fill", []string{"", "del"}},
}

var charsets = []string{
	"", "", "", "", "", "", "", "", "host: cp437", "host: shift-jis, client: koi8-r", "client: ascii",
	"client: gb18030",
}

// Charset turns any bytes into the inside of a valid charset key.
func Charset(choices []byte) string {
	if len(choices) < OutputKeyCount {
		return ""
	}
	return charsets[int(choices[OutputKeyCount-1])%len(charsets)]
}

// OutputKeyCount is how many bytes [OutputKeys] and [Charset] use.
const OutputKeyCount = len(outputChoices) + 1

// OutputKeys turns any bytes into the keys of a valid direction, as the inside of a YAML flow mapping.
func OutputKeys(choices []byte) string {
	var keys []string
	for i, c := range outputChoices {
		pick := 0
		if i < len(choices) {
			pick = int(choices[i]) % len(c.values)
		}
		if c.values[pick] != "" {
			keys = append(keys, c.key+": "+c.values[pick])
		}
	}
	return strings.Join(keys, ", ")
}
