package transport

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A LF this soon after a CR belongs to the same Enter, even at 110 baud.
const enterGap = 150 * time.Millisecond

// An enterFramer makes a client's Enter into Telnet's, as the telnet command does: CR NUL for a host
// that echoes, and CR LF for one that takes whole lines. In a file transfer, CR and LF are only data.
type enterFramer struct {
	keyboard  bool
	transfers transfer.Scanner
	lastInput time.Time
	afterCR   bool // which ended the last input, and has been framed as a whole Enter
}

// classify returns the length of the first run of data that is all keys or all part of a transfer.
func (e *enterFramer) classify(data []byte) (n int, inTransfer bool) {
	now := time.Now()
	silence := now.Sub(e.lastInput)
	if silence >= transfer.LongSilence {
		e.transfers.Silence()
	}
	e.lastInput, e.afterCR = now, e.afterCR && silence < enterGap
	if i := bytes.IndexByte(data[1:], byte(codec.IAC)); i >= 0 {
		data = data[:i+1] // the scanner wants it first
	}
	return e.transfers.Scan(data)
}

func (e *enterFramer) append(dst, data []byte, inTransfer bool, now agreed) []byte {
	afterCR := e.afterCR
	e.afterCR = false
	if now.sendsBinary {
		return codec.AppendData(dst, data)
	}
	for i, b := range data {
		switch {
		case b == byte(codec.IAC):
			dst = append(dst, b, b)
		case b == '\r' && inTransfer:
			dst = append(dst, '\r', 0)
		case b == '\r' && now.otherEchoes && !bytes.HasPrefix(data[i+1:], []byte{'\n'}):
			dst = append(dst, '\r', 0)
		case b == '\n' && afterCR && !inTransfer:
		case b == '\r', b == '\n' && !inTransfer && !e.keyboard:
			dst = append(dst, '\r', '\n')
		default:
			dst = append(dst, b)
		}
		afterCR = b == '\r' && !inTransfer
	}
	e.afterCR = afterCR
	return dst
}
