package transport

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/nvt"
)

// RawClientOptions say how a client that does not speak Telnet is presented.
type RawClientOptions struct {
	Terminal policy.Terminal
	// Resizes says that the window may become known later.
	Resizes bool
	// Verbatim frames line ends so that a host that does not speak Telnet either gets them as they came.
	// Without it they are left unframed for the core, which alone knows a key from a file's data.
	Verbatim bool
}

// A RawClient makes a client's plain bytes look like the telnet command.
type RawClient struct {
	adapter
	with    RawClientOptions // its window size is guarded by the lock
	stuffer stuffer

	subs nvt.Collector // only the writer uses it

	windowSent bool // guarded by the lock
}

// NewRawClient wraps a connection that carries a client's plain bytes.
func NewRawClient(conn Conn, with RawClientOptions) *RawClient {
	ours := []codec.Option{codec.SuppressGoAhead, codec.Binary}
	if with.Terminal.Type != "" {
		ours = append(ours, codec.TerminalType)
	}
	if with.Terminal.Columns > 0 || with.Terminal.Lines > 0 || with.Resizes {
		ours = append(ours, codec.NAWS)
	}
	c := &RawClient{with: with}
	c.Conn, c.role = conn, c
	c.options.Accept(codec.WILL, ours...)
	c.options.Accept(codec.DO, codec.Echo, codec.SuppressGoAhead, codec.Binary)
	return c
}

// Resize tells the host of a new window size, now or when it asks.
func (c *RawClient) Resize(columns, lines uint16) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.with.Terminal.Columns, c.with.Terminal.Lines, c.windowSent = columns, lines, false
	c.sayWindow()
}

// Break sends BRK.
func (c *RawClient) Break() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say([]byte{byte(codec.IAC), byte(codec.BRK)})
}

func (c *RawClient) sayWindow() {
	on := c.options.On(codec.WILL, codec.NAWS)
	if on && !c.windowSent {
		c.say(nvt.Window(c.with.Terminal.Columns, c.with.Terminal.Lines))
	}
	c.windowSent = on
}

func (c *RawClient) obey(event codec.Event) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if payload, whole := c.subs.Take(event); whole {
		c.say(c.options.TerminalType(event.Option, payload, c.with.Terminal.Type))
	}
	c.sayWindow()
	return nil
}

func (c *RawClient) frame(buffer *Buffer, data []byte, now agreed) []byte {
	now.sendsBinary = now.sendsBinary || !c.with.Verbatim
	return c.stuffer.frame(buffer, data, now)
}
