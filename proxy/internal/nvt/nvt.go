// Package nvt is what the proxy needs where it is itself an end of a Telnet connection: the
// NUL that follows a CR on its own, and its side of negotiation. It does no I/O.
package nvt

import (
	"bytes"
	"time"
)

// EnterGap is how soon after a CR a LF belongs to the same Enter, even at 110 baud.
const EnterGap = 150 * time.Millisecond

var crNUL = []byte("\r\x00")

// An Unframer removes that NUL from a stream. The zero value is ready.
type Unframer struct{ afterCR bool }

// Append appends data as its sender meant it, which under BINARY is as it is. Dst may be the start of data's own memory.
func (u *Unframer) Append(dst, data []byte, binary bool) []byte {
	afterCR := u.afterCR
	if u.afterCR = bytes.HasSuffix(data, crNUL[:1]); binary {
		return append(dst, data...)
	}
	if afterCR {
		data = bytes.TrimPrefix(data, crNUL[1:])
	}
	for i := bytes.Index(data, crNUL); i >= 0; i = bytes.Index(data, crNUL) {
		dst, data = append(dst, data[:i+1]...), data[i+2:]
	}
	return append(dst, data...)
}

// Frame returns whole keys with the NUL added.
func Frame(keys []byte) []byte {
	return bytes.ReplaceAll(bytes.ReplaceAll(keys, crNUL[:1], crNUL), []byte("\r\x00\n"), []byte("\r\n"))
}
