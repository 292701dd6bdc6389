package transport

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
)

// RawHostOptions say how a host that does not speak Telnet is presented.
type RawHostOptions struct {
	// AskWindow asks the client for its window size, which it otherwise only agrees to.
	AskWindow bool
	// SendBreak is nil unless the connection has a break.
	SendBreak func() error
}

type rawHost struct {
	adapter
	sendBreak func() error
}

// NewRawHost makes a host's plain bytes look like a Telnet server in character mode.
func NewRawHost(conn Conn, with RawHostOptions) Conn {
	a := &rawHost{sendBreak: with.SendBreak}
	a.Conn = conn
	a.role = a
	a.end.MarksTime = true
	a.end.Accept(codec.WILL, codec.Echo, codec.SuppressGoAhead, codec.Binary)
	a.end.Accept(codec.DO, codec.SuppressGoAhead, codec.Binary, codec.NAWS)
	// The host's own echo is the only one that the user should see.
	a.say(a.end.Request(codec.WILL, codec.Echo, true))
	a.say(a.end.Request(codec.WILL, codec.SuppressGoAhead, true))
	if with.AskWindow {
		a.say(a.end.Request(codec.DO, codec.NAWS, true))
	}
	return a
}

func (*rawHost) leavesLineEnds() bool { return false }

func (h *rawHost) obey(event codec.Event) error {
	switch {
	case event.Command == codec.BRK && h.sendBreak != nil:
		return h.sendBreak()
	case event.Command == codec.AYT:
		h.mu.Lock()
		defer h.mu.Unlock()
		h.say([]byte(visible.BracketedNotice("yes")))
	}
	return nil
}
