package transfer

import (
	"bytes"
	"strings"
)

// These are the bytes by which the first unit of each protocol is known.

func isBlockMark(b byte) bool { return b == soh || b == stx }

// isBlockHeader reports whether three bytes can start an XMODEM block.
func isBlockHeader(mark, number, complement byte) bool {
	return isBlockMark(mark) && complement == ^number
}

// isFirstBlock is true of block 1, and of block 0, which holds the file's name in YMODEM.
func isFirstBlock(number byte) bool { return number <= 1 }

// isKermitOpening reports whether four bytes can start the first packet of a transfer.
func isKermitOpening(mark, length, number, kind byte) bool {
	size := length - kOffset
	return mark == soh && size >= kHeader && size <= kMaxLength && number == kOffset &&
		strings.IndexByte(kOpeners, kind) >= 0
}

// zMark comes before the letter that gives the format of a ZMODEM header.
const zMark = "*\x18"

// Begins reports whether a sender's first bytes have just proved to be a transfer's. If not, possible
// says that they start with a control character that more bytes could still explain in that way.
func Begins(start []byte) (certain, possible bool) {
	switch {
	case len(start) == 0:
		return false, false
	case len(start) == 3 && isBlockHeader(start[0], start[1], start[2]) && isFirstBlock(start[1]),
		len(start) == 4 && isKermitOpening(start[0], start[1], start[2], start[3]):
		return true, false
	case isBlockMark(start[0]):
		return false, len(start) < 4
	}
	// A ZMODEM sender may first type the command that starts a receiver.
	if rest, ok := bytes.CutPrefix(start, []byte("rz\r")); ok {
		start = bytes.TrimPrefix(rest, []byte{0})
	}
	return string(start) == zMark || string(start) == "*"+zMark, false
}
