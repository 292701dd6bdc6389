package transfer_test

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

const sendInit = "\x01# S8" // with no parameters

// textOf returns the bytes that the scanner leaves to the formatter.
func textOf(s *transfer.Scanner, pieces [][]byte) (text string) {
	for _, piece := range pieces {
		for len(piece) > 0 {
			end := len(piece)
			if i := bytes.IndexByte(piece[1:], 0xff); i >= 0 {
				end = i + 1
			}
			n, inTransfer := s.Scan(piece[:end])
			if !inTransfer {
				text += string(piece[:n])
			}
			piece = piece[n:]
		}
	}
	return text
}

func TestWhatIsLeftAsText(t *testing.T) {
	const start, finish = "**\x18B00000000000000\r\x8a\x11", "**\x18B0800000000022d\r\x8a"
	block := strings.Repeat("\t", 128)
	long := "\x01 \"D!Ax" + block + "\r"
	for name, c := range map[string]struct{ in, want string }{
		"ZMODEM":                {"rz\r" + start + "*\x18C\x04\t\n" + finish + "OO\tok", "rz\r**\x18\tok"},
		"ZMODEM receiver":       {start + finish + "\r\nok", "**\x18\r\nok"},
		"ZMODEM cancelled":      {start + "\t\x18\x18\x18\x18\t\x18\x18\x18\x18\x18ok", "**\x18ok"},
		"not a hex header":      {"*\x18Big\t", "*\x18ig\t"},
		"not a frame type":      {"*\x18Ahoy\t", "*\x18hoy\t"},
		"XMODEM with CRC":       {"\x01\x01\xfe" + block + "\x04\x04\x01\x02\xfd" + block + "\n\n\x04\tok", "\x01\x01\tok"},
		"XMODEM, checksum":      {"\x01\x01\xfe" + block + "\n\x01\x02\xfd" + block + "\n\x04\tok", "\x01\x01\tok"},
		"YMODEM":                {"\x01\x00\xff" + block + "cc\x02\x01\xfe" + strings.Repeat(block, 8) + "cc\x04ok", "\x01\x00ok"},
		"talk between":          {"\x01\x01\xfe" + block + "ccRetry\n\x01\x02\xfd" + block + "cc\x04", "\x01\x01Retry\n"},
		"Kermit":                {sendInit + "\r\x00\x01&!D\t\r\nx\r\n" + long + "\x01#\"B+\r\n\tok", sendInit[:len(sendInit)-1] + "\tok"},
		"Kermit, with an error": {sendInit + "\r\x01%!Enox\r\tok", sendInit[:len(sendInit)-1] + "\tok"},
		"Kermit, abandoned":     {sendInit + "\r" + strings.Repeat("-", 256) + "\tok", sendInit[:len(sendInit)-1] + "\tok"},
		"a wrong check":         {"\x01# S9\r\t", "\x01# S9\r\t"},
		"only a SOH":            {"\x01- Some text\there\n", "\x01- Some text\there\n"},
		"not a first block":     {"\x01\x02\xfd\t", "\x01\x02\xfd\t"},
		"cancelled in a gap":    {"\x01\x01\xfe" + block + "cc\x18\x18\x01\x02\xfd", "\x01\x01\x18\x18\x01\x02\xfd"},
	} {
		for cutName, cut := range testkit.Cuts() {
			if got := textOf(&transfer.Scanner{}, cut([]byte(c.in))); got != c.want {
				t.Errorf("%s, %s: got %q, want %q", name, cutName, got, c.want)
			}
		}
	}
}

func TestTheReceiverCanCancel(t *testing.T) {
	for start, cancel := range map[string]string{"\x01\x01\xfe": "\x18\x18", "*\x18B01": "\x18\x18\x18\x18\x18"} {
		var s transfer.Scanner
		textOf(&s, [][]byte{[]byte(start)})
		s.Reply([]byte(cancel[1:]))
		during := textOf(&s, [][]byte{[]byte("ab")})
		s.Reply([]byte(cancel[:1]))
		if after := textOf(&s, [][]byte{[]byte("ok")}); during != "" || after != "ok" {
			t.Errorf("%q: text during %q, after %q", start, during, after)
		}
	}
}

func TestControlCEndsKermitOnlyBetweenPackets(t *testing.T) {
	var sender, receiver transfer.Scanner
	textOf(&sender, [][]byte{[]byte(sendInit)})
	receiver.Join(&sender)
	for _, c := range []struct {
		answer string
		want   transfer.Protocol
	}{{"\x01%!Y\x03\x03x\r", transfer.Kermit}, {"\x03\x03", transfer.None}} {
		textOf(&receiver, [][]byte{[]byte(c.answer)})
		if sender.Join(&receiver); sender.Protocol() != c.want || receiver.Protocol() != c.want {
			t.Errorf("after %q: %s and %s", c.answer, sender.Protocol(), receiver.Protocol())
		}
	}
}

func TestKermitThatBeginsAndEndsInOneRead(t *testing.T) {
	for _, end := range []string{"\x01#!B(\r", "\x03\x03"} {
		var sender, receiver transfer.Scanner
		textOf(&sender, [][]byte{[]byte(sendInit + "\r" + end)})
		receiver.Join(&sender)
		if got := textOf(&receiver, [][]byte{[]byte("ls\r")}); got != "ls\r" {
			t.Errorf("after %q, the text is %q", end, got)
		}
	}
}

// Whatever the blocks hold, and whether or not Telnet adds a NUL after each CR.
func TestNoBlockByteIsTakenForText(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		checkBytes, stuffed := rapid.IntRange(1, 2).Draw(t, "check"), rapid.Bool().Draw(t, "stuffed")
		contents := rapid.SliceOfN(rapid.SampledFrom([]byte("\r\r\x00\x01\x02\x04\x18\nB*")), 128+checkBytes, 128+checkBytes)
		var s transfer.Scanner
		var text string
		for number := range byte(15) {
			block := append([]byte{1, number + 1, ^(number + 1)}, contents.Draw(t, "block")...)
			if stuffed {
				block = bytes.ReplaceAll(block, []byte("\r"), []byte("\r\x00"))
			}
			text += textOf(&s, [][]byte{block})
			s.Reply([]byte{0x06})
		}
		if text += textOf(&s, [][]byte{[]byte("\x04\x01ok")}); text != "\x01\x01\x01ok" {
			t.Fatalf("left as text: %q", text)
		}
	})
}
