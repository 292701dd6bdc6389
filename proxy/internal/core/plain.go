package core

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

// A PlainClient says what the core must do for a client that does not speak Telnet, and that the telnet command would
// otherwise do. The core does it because it must stop during a file transfer. The zero value does nothing.
type PlainClient struct {
	// FrameEnter converts Enter to Telnet's form: CR NUL for a host that echoes, and CR LF for one that reads whole
	// lines.
	FrameEnter bool
	// Keyboard says that Enter is CR, so that a LF is a key of its own and no line end.
	Keyboard bool
	// Echo shows what is typed while the host does not.
	Echo bool
}

func (c PlainClient) hasWork() bool { return c.FrameEnter || c.Echo }

type plainClient struct {
	PlainClient
	afterCR bool   // which ended the last input, and has been taken for a whole Enter
	echo    []byte // for the next result
}

// plainConditions are what the framing of some data depends on.
type plainConditions struct {
	silence    time.Duration // before the data
	hostEchoes bool
	binary     bool
	inFile     bool
}

// frame returns data as the telnet command would send it, and collects its echo.
func (c *plainClient) frame(data []byte, now plainConditions) []byte {
	afterCR := c.afterCR && now.silence < nvt.EnterGap
	c.afterCR = data[len(data)-1] == '\r' && !now.inFile
	if c.Echo && !now.hostEchoes && !now.inFile {
		c.echo = appendEcho(c.echo, data, afterCR)
	}
	switch {
	case !c.FrameEnter || now.binary:
		return data
	case now.inFile:
		return bytes.ReplaceAll(data, []byte("\r"), []byte("\r\x00"))
	case afterCR && data[0] == '\n':
		data = data[1:]
	}
	return c.frameEnters(data, now.hostEchoes)
}

// takeEcho returns what is to be echoed. C may be nil.
func (c *plainClient) takeEcho() (echo []byte) {
	if c != nil {
		echo, c.echo = c.echo, nil
	}
	return echo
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
