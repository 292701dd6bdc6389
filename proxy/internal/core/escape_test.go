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
		{name: "in a file", reads: []string{"a\x14q"}, inFile: true, want: "a\x14q"},
	} {
		reader, log := escapeReader{escape: 0x14, stripsParity: c.parity}, escapeLog{inAFile: c.inFile}
		for _, read := range c.reads {
			reader.read([]byte(read), &log)
		}
		if log.got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, log.got, c.want)
		}
	}
}
