package serial

import (
	"bytes"
	"sync"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// A device that talks by itself could otherwise open sessions as fast as its host ends them.
	sessionGap = 100 * time.Millisecond
	// An echo may come this much later than the line's speed accounts for, as through USB.
	echoLag = 500 * time.Millisecond
)

// A Client is one session's use of a listener's line.
type Client struct {
	*Port
	listener  *Listener
	done      sync.Once
	marked    []byte // read, and not yet decoded
	lastWrite atomic.Pointer[time.Time]
}

// The kernel marks a break with these bytes, and so doubles a 255 that is data.
const mark = 0xff

var breakMark = []byte{mark, 0, 0}

// Read gives [transport.ErrBreak] in the place of each break.
func (c *Client) Read(data []byte) (int, error) {
	for bytes.HasPrefix(breakMark[:2], c.marked) { // nothing, or the start of a mark
		n, err := c.Port.Read(data)
		if err != nil {
			return 0, err
		}
		c.marked = append(c.marked, data[:n]...)
	}
	if rest, isBreak := bytes.CutPrefix(c.marked, breakMark); isBreak {
		c.marked = rest
		return 0, transport.ErrBreak
	}
	n := 0
	for n < len(data) && len(c.marked) > 0 {
		size := 1
		if bytes.HasPrefix(c.marked, []byte{mark, mark}) {
			size = 2
		} else if c.marked[0] == mark && n > 0 {
			break
		}
		data[n] = c.marked[0]
		c.marked = c.marked[size:]
		n++
	}
	return n, nil
}

func (c *Client) Write(data []byte) (int, error) {
	defer func() { c.lastWrite.Store(new(time.Now())) }()
	return c.Port.Write(data)
}

// DropEcho waits out the echo of a session's last output, which would otherwise open the next session.
func (c *Client) DropEcho() {
	last := c.lastWrite.Load()
	if last == nil {
		return
	}
	const inTheChip = 8 // output is paced, so little is
	if wait := time.Until(last.Add(2*inFlight + c.timeFor(inTheChip))); wait > 0 {
		time.Sleep(wait)
		c.listener.mu.Lock()
		defer c.listener.mu.Unlock()
		if port := c.listener.port; port != nil {
			port.dropInput()
		}
	}
}

// Done says that the session is over, so that a key may open the next.
func (c *Client) Done() {
	c.done.Do(func() { time.AfterFunc(sessionGap, func() { c.listener.free <- struct{}{} }) })
}

// Report prints a line instead of starting a session. It then drops input until the line has been quiet for longer than
// the text takes to print, since the kernel counts bytes in the UART's buffer as already sent.
func (c *Client) Report(line string) {
	if _, err := c.Port.Write([]byte(line)); err != nil || c.Drain() != nil {
		return
	}
	// A device that is never quiet must still get its session one day.
	const mostPeriods = 5
	quiet := c.timeFor(len(line)) + echoLag
	for keys, end := make([]byte, 512), time.Now().Add(mostPeriods*quiet); time.Now().Before(end); {
		_ = c.SetReadDeadline(time.Now().Add(quiet)) // if it is closed, the read says so
		if _, err := c.Port.Read(keys); err != nil {
			return
		}
	}
}

// Print writes lines, allowing time for the carriage to return. After a prompt, it drops the keys that arrived before
// the prompt was finished, and reports whether they were the prompt's own echo.
func (c *Client) Print(text []byte) (echoes bool) {
	if _, err := c.Write(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\r\n\x00\x00"))); err != nil ||
		bytes.HasSuffix(text, []byte("\n")) || c.Drain() != nil {
		return false
	}
	c.marked = nil
	var heard []byte
	for keys := make([]byte, 512); len(heard) < 2*len(text)+len(keys); {
		_ = c.SetReadDeadline(time.Now().Add(inFlight/2 + c.timeFor(3))) // if it is closed, the read says so
		n, err := c.Port.Read(keys)
		heard = append(heard, keys[:n]...)
		if err != nil {
			break
		}
	}
	return bytes.Contains(heard, text[max(0, len(text)-8):])
}
