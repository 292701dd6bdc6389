package nvt

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// EnterGap is how soon after a CR a LF belongs to the same Enter, even at 110 baud.
const EnterGap = 150 * time.Millisecond

var crNUL = []byte("\r\x00")

// An Unframer removes the NUL that follows a CR on its own. The zero value is ready.
type Unframer struct{ afterCR bool }

// Append appends data without the NULs that Telnet adds after a CR. Under BINARY it removes nothing. Dst may overlap
// the start of data.
func (u *Unframer) Append(dst, data []byte, binary bool) []byte {
	afterCR := u.afterCR
	u.afterCR = bytes.HasSuffix(data, crNUL[:1])
	if binary {
		return append(dst, data...)
	}
	if afterCR {
		data = bytes.TrimPrefix(data, crNUL[1:])
	}
	for i := bytes.Index(data, crNUL); i >= 0; i = bytes.Index(data, crNUL) {
		dst = append(dst, data[:i+1]...)
		data = data[i+2:]
	}
	return append(dst, data...)
}

// FrameKeys returns whole keys with that NUL added.
func FrameKeys(keys []byte) []byte {
	return bytes.ReplaceAll(bytes.ReplaceAll(keys, crNUL[:1], crNUL), []byte("\r\x00\n"), []byte("\r\n"))
}

// bareCR returns the place of the first CR that is followed by something other than LF, or -1.
func bareCR(data []byte) int {
	for start := 0; ; {
		i := bytes.IndexByte(data[start:], ascii.CR)
		start += i + 1
		if i < 0 || start == len(data) {
			return -1
		}
		if data[start] != ascii.LF {
			return start - 1
		}
	}
}
