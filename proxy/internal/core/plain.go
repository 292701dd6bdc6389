package core

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

// A PlainClient is what the core does for a client that does not speak Telnet, in place of the
// telnet command. It is done here because it must stop for a file transfer. The zero value is nothing.
type PlainClient struct {
	// FrameEnter makes Enter into Telnet's: CR NUL for a host that echoes, and CR LF for one that takes whole lines.
	FrameEnter bool
	// Keyboard says that Enter is CR, so that a LF is a key of its own and no line end.
	Keyboard bool
	// Echo shows what is typed while the host does not.
	Echo bool
}

type plainClient struct {
	PlainClient
	afterCR bool   // which ended the last input, and has been taken for a whole Enter
	echo    []byte // for the next result
}

// plain returns nil unless this stream comes from a plain client.
func (st *Stream) plain() *plainClient {
	if st.direction != policy.ToHost {
		return nil
	}
	return st.session.plain
}

// takePlain returns data as the telnet command would send it.
func (st *Stream) takePlain(data []byte, inTransfer bool) []byte {
	c, hostEchoes := st.plain(), st.session.agreements.echo.on()
	afterCR := c.afterCR && st.silence < nvt.EnterGap
	c.afterCR = data[len(data)-1] == '\r' && !inTransfer
	if c.Echo && !hostEchoes && !inTransfer {
		st.ownWork += uint64(len(data))
		c.echo = appendEcho(c.echo, data, afterCR)
	}
	switch {
	case !c.FrameEnter || st.binary():
		return data
	case inTransfer:
		return bytes.ReplaceAll(data, []byte("\r"), []byte("\r\x00"))
	case afterCR && data[0] == '\n':
		data = data[1:]
	}
	return c.frameEnters(data, hostEchoes)
}

func (c *plainClient) frameEnters(keys []byte, hostEchoes bool) (framed []byte) {
	for {
		i := bytes.IndexAny(keys, "\r\n")
		if i < 0 && framed == nil {
			return keys
		} else if i < 0 {
			return append(framed, keys...)
		}
		enter, size := "\r\n", 1
		switch {
		case bytes.HasPrefix(keys[i:], []byte(enter)):
			size = 2
		case keys[i] == '\r' && hostEchoes:
			enter = "\r\x00"
		case keys[i] == '\n' && c.Keyboard:
			enter = "\n"
		}
		framed = append(append(framed, keys[:i]...), enter...)
		keys = keys[i+size:]
	}
}

// appendEcho shows keys as a terminal driver does.
func appendEcho(dst, keys []byte, afterCR bool) []byte {
	for _, key := range keys {
		switch {
		case afterCR && ascii.CompletesCR(key):
		case key == '\r' || key == '\n':
			dst = append(dst, "\r\n"...)
		case key == '\b' || key == 0x7f:
			dst = append(dst, "\b \b"...)
		case key < ' ' && key != '\t':
			dst = append(dst, ascii.Caret(key)...)
		default:
			dst = append(dst, key)
		}
		afterCR = key == '\r'
	}
	return dst
}
