package transport

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

// RawClientOptions say how a client that does not speak Telnet is presented.
type RawClientOptions struct {
	Terminal policy.Terminal
	// Resizes says that the window may become known later.
	Resizes bool
	// Verbatim frames line ends so that a raw host receives them unchanged. Without it, framing is left to the core,
	// since only the core can tell a key from file data.
	Verbatim bool
}

// A RawClient makes a client's plain bytes look like the telnet command.
type RawClient struct {
	adapter
	verbatim bool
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
	c := &RawClient{verbatim: with.Verbatim}
	c.Conn = conn
	c.role = c
	c.end.Terminal = with.Terminal.Type
	c.Resize(with.Terminal.Columns, with.Terminal.Lines)
	c.end.Accept(codec.WILL, ours...)
	c.end.Accept(codec.DO, codec.Echo, codec.SuppressGoAhead, codec.Binary)
	return c
}

// Resize tells the host of a new window size, now or when it asks.
func (c *RawClient) Resize(columns, lines uint16) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say(c.end.Resize(nvt.Window{Columns: columns, Lines: lines}))
}

// Break sends BRK.
func (c *RawClient) Break() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say([]byte{byte(codec.IAC), byte(codec.BRK)})
}

func (*RawClient) obey(codec.Event) error { return nil }

func (c *RawClient) leavesLineEnds() bool { return !c.verbatim }
