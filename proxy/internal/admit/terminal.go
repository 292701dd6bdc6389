package admit

import (
	"cmp"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	terminalTimeout = time.Second
	// A client that sends this much without answering will not answer at all.
	maxEarlyInput = 64 << 10
)

// presentClient wraps the client so that it behaves like the telnet command, whatever protocol it really speaks.
func (a *admission) presentClient() transport.Conn {
	e, route := a.end, a.Route.Terminal
	a.LineRates[policy.Client] = e.rate
	if e.telnet {
		return e.conn
	}
	terminal := policy.Terminal{
		Type:    cmp.Or(e.terminal.Type, route.Type),
		Columns: cmp.Or(e.terminal.Columns, route.Columns),
		Lines:   cmp.Or(e.terminal.Lines, route.Lines),
	}
	a.Terminal, a.TerminalType = escaped(terminal.Type), new(terminal.Type)
	a.start.Plain = core.PlainClient{FrameEnter: !a.hasRawHost(), Keyboard: e.keyboard, Echo: e.echoes}
	conn := transport.WithEarly(e.conn, a.start.Early)
	a.start.Early = nil
	client := transport.NewRawClient(conn, transport.RawClientOptions{
		Terminal: terminal, Resizes: e.onResize != nil, Verbatim: a.hasRawHost(),
	})
	a.WatchWindow(client.Resize)
	if e.onBreak != nil {
		e.onBreak(client.Break)
	}
	return client
}

// terminalType returns the client's terminal type, which is untrusted text. A Telnet client is asked for it only once.
func (a *admission) terminalType() string {
	if !a.end.telnet {
		return cmp.Or(a.end.terminal.Type, a.Route.Terminal.Type)
	}
	if a.speaksEncrypted() {
		a.TerminalType = new("")
		return ""
	}
	if a.start.Query == nil {
		a.start.Query = askTerminal(a.end.conn, a.start.Early)
		a.start.Early = a.start.Query.TakeRest()
		a.Terminal, a.TerminalType = escaped(a.start.Query.Name()), new(a.start.Query.Name())
	}
	return a.start.Query.Name()
}

// askTerminal ignores a connection error. The session will find the same error after it has relayed what came before.
func askTerminal(conn transport.Conn, early []byte) *core.TerminalQuery {
	query := &core.TerminalQuery{}
	var buffer transport.Buffer
	defer buffer.Release()
	say := func(reply []byte) {
		if len(reply) > 0 {
			_ = conn.Write(&buffer, reply, false)
		}
	}

	defer time.AfterFunc(terminalTimeout+linger, conn.Close).Stop() // in case a write never ends
	conn.SetReadDeadline(time.Now().Add(terminalTimeout))
	defer conn.SetReadDeadline(time.Time{})
	say(query.Open())
	say(query.Feed(early))
	for total := 0; total < maxEarlyInput && !query.Settled(); {
		data, _, err := conn.Read(&buffer, false)
		if err != nil {
			break
		}
		total += len(data)
		say(query.Feed(data))
	}
	say(query.Close())
	return query
}
