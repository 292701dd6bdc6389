package transport

import "github.com/naoproxy/naoproxy/codec"

// RawHostOptions say how a host that does not speak Telnet is presented.
type RawHostOptions struct {
	// AskWindow asks the client for its window size, which it otherwise only agrees to.
	AskWindow bool
	// SendBreak is nil unless the connection has a break.
	SendBreak func() error
}

type rawHost struct {
	stuffer
	sendBreak func() error
}

// NewRawHost makes a host's plain bytes look like a Telnet server in character mode.
func NewRawHost(conn Conn, with RawHostOptions) Conn {
	a := &adapter{Conn: conn, role: &rawHost{sendBreak: with.SendBreak}, options: options{
		ours:      agreeingTo(codec.Echo, codec.SuppressGoAhead, codec.Binary),
		theirs:    agreeingTo(codec.SuppressGoAhead, codec.Binary, codec.NAWS),
		marksTime: true,
	}}
	// The host's own echo is the only one that the user should see.
	a.say(a.options.request(codec.WILL, codec.Echo))
	a.say(a.options.request(codec.WILL, codec.SuppressGoAhead))
	if with.AskWindow {
		a.say(a.options.request(codec.DO, codec.NAWS))
	}
	return a
}

func (h *rawHost) obey(event codec.Event) error {
	if event.Kind == codec.Signal && event.Command == codec.BRK && h.sendBreak != nil {
		return h.sendBreak()
	}
	return nil
}
