package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const maxFileSize = 1 << 20

// ReadFile stops just past the limit, so that a device or a huge file is refused at once.
func ReadFile(path string) ([]byte, error) {
	var data []byte
	file, err := open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxFileSize+1))
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot read %s: %w", path, pathErr.Err)
	}
	return data, err
}

// ReadText returns the [CleanText] of a file that is within the limit.
func ReadText(path string) (string, error) { return readText(path, ReadFile) }

func readText(path string, read func(string) ([]byte, error)) (string, error) {
	data, err := read(path)
	if len(data) > maxFileSize {
		return "", fmt.Errorf("%s is larger than the limit of 1 MiB", path)
	}
	return CleanText(data), err
}

var (
	lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
	// YAML rejects a tab even before a comment or on a blank line, where it can mean nothing.
	idleIndent = regexp.MustCompile(`(?m)^[ \t]+(#|$)`)
)

// CleanText turns a file, however an editor saved it, into UTF-8 with LF line ends.
func CleanText(data []byte) string {
	if wide := wideEncoding(data); wide != nil {
		data, _ = wide.NewDecoder().Bytes(data) // these decoders replace what they cannot read
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	const byteOrderMark, dosEndOfFile = "\ufeff", "\x1a"
	clean := strings.TrimRight(strings.TrimLeft(text.String(), byteOrderMark), dosEndOfFile)
	return idleIndent.ReplaceAllStringFunc(lineEnds.Replace(clean), func(indent string) string {
		return strings.ReplaceAll(indent, "\t", " ")
	})
}

// firstLegacyByte returns the place of the first byte that CleanText reads as Windows-1252, or zeros.
func firstLegacyByte(data []byte) (line, column int) {
	if utf8.Valid(data) || wideEncoding(data) != nil {
		return 0, 0
	}
	valid := 0
	for r, size := utf8.DecodeRune(data); r != utf8.RuneError || size > 1; r, size = utf8.DecodeRune(data[valid:]) {
		valid += size
	}
	lines := strings.Split(lineEnds.Replace(string(data[:valid])), "\n")
	return len(lines), utf8.RuneCountInString(lines[len(lines)-1]) + 1
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zero half of a first ASCII character.
func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
