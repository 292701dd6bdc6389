package admit

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	terminalTimeout = time.Second
	// A client that sends this much without answering is not going to.
	maxEarlyInput = 64 << 10
)

// A telnetEnd is a client that speaks Telnet, on a socket or over TLS.
type telnetEnd struct {
	anonymous
	conn net.Conn
}

func (e *telnetEnd) handshake(a *admission) *refusal {
	if a.Route.TLS == nil {
		return nil
	}
	secure := tls.Server(a.watched(), a.Route.TLS)
	if err := secure.Handshake(); err != nil {
		return &refusal{reason: counters.TLSHandshake, cause: err}
	}
	e.conn = secure
	return nil
}

func (e *telnetEnd) menuLine() menu.Line { return menu.Line{Conn: transport.New(e.conn), Telnet: true} }

func (e *telnetEnd) connection(*admission) transport.Conn { return transport.New(e.conn) }

func (e *telnetEnd) terminal(a *admission) string {
	if a.start.Query == nil {
		a.start.Query = askTerminal(a.Conns[policy.Client], a.start.Early)
		a.Terminal, a.start.Early = escaped(a.start.Query.Name()), a.start.Query.TakeRest()
	}
	return a.start.Query.Name()
}

func (e *telnetEnd) turnAway(line string) {
	_ = e.conn.SetDeadline(time.Now().Add(linger)) // the write reports a dead socket
	if _, err := io.WriteString(e.conn, line); err != nil || transport.CloseWrite(e.conn) != nil {
		return
	}
	for unwanted := make([]byte, 512); ; {
		if _, err := e.conn.Read(unwanted); err != nil {
			return
		}
	}
}

// release has nothing to wait for, since the kernel goes on delivering after a close.
func (e *telnetEnd) release(context.Context, *Client, *Ending) bool { return true }

// askTerminal leaves any failure of the connection for the session to find, after it has relayed what came before.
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
