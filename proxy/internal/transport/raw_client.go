package transport

import (
	"encoding/binary"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// RawClientOptions say how a client that does not speak Telnet is presented.
type RawClientOptions struct {
	Terminal policy.Terminal
	// Keyboard says that Enter is CR, so that a LF is a key of its own and no line end.
	Keyboard bool
	// Verbatim leaves line ends as they are, for a host that does not speak Telnet either.
	Verbatim bool
	// Echo is nil unless the client has no echo of its own. It shows what is typed while the host does not.
	Echo func(shown []byte)
}

// A RawClient makes a client's plain bytes look like the telnet command.
type RawClient struct {
	adapter
	with    RawClientOptions // its window size is guarded by the lock
	stuffer stuffer
	enter   enterFramer

	// Only the writer uses these.
	subBegun bool // nothing of the subnegotiation has come yet
	asksType bool

	windowSent bool // guarded by the lock
}

// NewRawClient wraps a connection that carries a client's plain bytes.
func NewRawClient(conn Conn, with RawClientOptions) *RawClient {
	ours := []codec.Option{codec.SuppressGoAhead, codec.Binary}
	if with.Terminal.Type != "" {
		ours = append(ours, codec.TerminalType)
	}
	// A pty may learn its size later.
	if with.Terminal.Columns > 0 || with.Terminal.Lines > 0 || with.Echo != nil {
		ours = append(ours, codec.NAWS)
	}
	c := &RawClient{with: with, enter: enterFramer{keyboard: with.Keyboard}}
	c.Conn, c.role = conn, c
	c.options = options{ours: agreeingTo(ours...), theirs: agreeingTo(codec.Echo, codec.SuppressGoAhead, codec.Binary)}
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
	on := isOn(c.options.ours[codec.NAWS])
	if on && !c.windowSent {
		size := binary.BigEndian.AppendUint16(nil, c.with.Terminal.Columns)
		c.say(codec.AppendSub(nil, codec.NAWS, binary.BigEndian.AppendUint16(size, c.with.Terminal.Lines)))
	}
	c.windowSent = on
}

func (c *RawClient) obey(event codec.Event) error {
	const terminalIs, terminalSend = 0, 1
	c.mu.Lock()
	defer c.mu.Unlock()
	switch event.Kind {
	case codec.Negotiation:
		c.sayWindow()
	case codec.SubBegin:
		c.subBegun, c.asksType = true, false
	case codec.SubData:
		c.asksType = c.subBegun && event.Option == codec.TerminalType && event.Data[0] == terminalSend
		c.subBegun = false
	case codec.SubEnd:
		if c.asksType && isOn(c.options.ours[codec.TerminalType]) {
			c.say(codec.AppendSub(nil, codec.TerminalType, append([]byte{terminalIs}, c.with.Terminal.Type...)))
		}
	default:
	}
	return nil
}

func (c *RawClient) frame(buffer *Buffer, data []byte, now agreed) []byte {
	if c.with.Verbatim && c.with.Echo == nil {
		return c.stuffer.frame(buffer, data, now)
	}
	var shown []byte
	out := buffer.framing()
	for rest := data; len(rest) > 0; {
		n, inTransfer := c.enter.classify(rest)
		if c.with.Echo != nil && !now.otherEchoes && !inTransfer {
			shown = appendEcho(shown, rest[:n])
		}
		out, rest = c.enter.append(out, rest[:n], inTransfer, now), rest[n:]
	}
	if len(shown) > 0 {
		c.with.Echo(shown)
	}
	if c.with.Verbatim {
		return c.stuffer.frame(buffer, data, now)
	}
	return out
}

// appendEcho shows keys as a terminal driver does.
func appendEcho(dst, keys []byte) []byte {
	for i, key := range keys {
		switch {
		case key == '\n' && i > 0 && keys[i-1] == '\r':
		case key == '\r' || key == '\n':
			dst = append(dst, "\r\n"...)
		case key == '\b' || key == 0x7f:
			dst = append(dst, "\b \b"...)
		case key < ' ' && key != '\t':
			dst = append(dst, '^', key+'@')
		default:
			dst = append(dst, key)
		}
	}
	return dst
}
