package replay

import (
	"bufio"
	"bytes"
	"io"

	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLineLength = 1 << 20

// scanLines reads lines that end in LF, CR LF or CR. It flushes out before each read, which may block on a pipe.
func scanLines(trace io.Reader, out *bufio.Writer) *bufio.Scanner {
	lines := bufio.NewScanner(transform.NewReader(flushingReader{trace, out}, xunicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxLineLength)
	afterCR := false
	lines.Split(func(data []byte, atEnd bool) (advance int, line []byte, err error) {
		start := 0
		if afterCR && bytes.HasPrefix(data, []byte{'\n'}) {
			start = 1
		}
		if length := bytes.IndexAny(data[start:], "\r\n"); length >= 0 {
			afterCR = data[start+length] == '\r'
			return start + length + 1, data[start : start+length], nil
		}
		if atEnd && len(data) > start {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	})
	return lines
}

type flushingReader struct {
	io.Reader
	out *bufio.Writer
}

func (r flushingReader) Read(p []byte) (int, error) {
	if err := r.out.Flush(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}
