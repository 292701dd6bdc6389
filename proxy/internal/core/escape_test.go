package core

import (
	"fmt"
	"testing"
)

// An escapeLog writes data as it is, and commands in angle brackets.
type escapeLog struct {
	got     string
	inAFile bool
}

func (l *escapeLog) inFile() bool        { return l.inAFile }
func (l *escapeLog) typed(data []byte)   { l.got += string(data) }
func (l *escapeLog) command(key, _ byte) { l.got += fmt.Sprintf("<%c>", key) }

func TestTheEscapeReader(t *testing.T) {
	for _, c := range []struct {
		name           string
		reads          []string
		parity, inFile bool
		want           string
	}{
		{name: "a command amid keys", reads: []string{"a\x14wb"}, want: "a<w>b"},
		{name: "cut after the escape", reads: []string{"a\x14", "w", "b"}, want: "a<w>b"},
		{name: "the escape twice", reads: []string{"\x14\x14w\x14", "\x14"}, want: "\x14w\x14"},
		{name: "line mode", reads: []string{"ls\r\n\x14w\rx"}, want: "ls\r\n<w>x"},
		{name: "Enter after other keys is the host's", reads: []string{"ls\x14w\r"}, want: "ls<w>\r"},
		{name: "parity", reads: []string{"\x94\xf7"}, parity: true, want: "<w>"},
		{name: "eight bits", reads: []string{"\x94\xf7"}, want: "\x94\xf7"},
		{name: "xterm", reads: []string{"a\x1b[27;5;116~w\x1b[27;5;116~\x1b[27;2;63~"}, want: "a<w><?>"},
		{name: "xterm, twice", reads: []string{"\x1b[27;5;116~\x1b[27;5;116~"}, want: "\x1b[27;5;116~"},
		{name: "kitty, with Num Lock", reads: []string{"\x1b[116;133u\x1b[113;129u"}, want: "<q>"},
		{name: "kitty, with releases", reads: []string{"\x1b[116;5u\x1b[116;5:3uw"}, want: "\x1b[116;5:3u<w>"},
		{name: "a slow line", reads: []string{"a\x1b", "[", "116;", "5", "uw\x1b", "b\x1b["}, want: "a<w>\x1bb\x1b["},
		{name: "other keys", reads: []string{"\x1b[27;7;116~\x1b[116u\x1b[A"}, want: "\x1b[27;7;116~\x1b[116u\x1b[A"},
		{name: "the mouse moves", reads: []string{"\x14\x1b[<35;1;2Mw"}, want: "\x1b[<35;1;2M<w>"},
		{name: "Shift-Q", reads: []string{"\x14\x1b[113:81;2u"}, want: "<Q>"},
		{name: "whole keys", reads: []string{"\x14\x1bxa\x14\x1b[", "[", "Ab"}, want: "<\x1b>a<\x1b>b"},
		{name: "right after ESC", reads: []string{"\x1b\x14w\x1b\x1b[116;5uw"}, want: "\x1b<w>\x1b<w>"},
		{name: "encoded in a file", reads: []string{"\x1b[116;5uq"}, inFile: true, want: "\x1b[116;5uq"},
		{name: "in a file", reads: []string{"a\x14q"}, inFile: true, want: "a\x14q"},
	} {
		reader, log := escapeReader{escape: 0x14, stripsParity: c.parity}, escapeLog{inAFile: c.inFile}
		for _, read := range c.reads {
			for rest := []byte(read); len(rest) > 0; {
				rest = rest[reader.read(rest, &log):]
			}
		}
		reader.flush(&log)
		if log.got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, log.got, c.want)
		}
	}
}
