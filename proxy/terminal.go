package proxy

import (
	"net"
	"strconv"
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

const (
	terminalTimeout = time.Second
	// A client that sends this much without answering is not going to.
	maxEarlyInput = 64 << 10
)

// choosePolicy applies the route's rules. If they needed the terminal type, it
// returns the query and whatever else the client sent meanwhile.
func (a *admission) choosePolicy() (query *core.TerminalQuery, early []byte) {
	a.policy = a.route.PolicyFor(a.addrs.client.Addr(), func() string {
		if query == nil {
			query = askTerminal(a.client.Conn)
			quoted := strconv.QuoteToASCII(query.Name())
			a.terminal, early = quoted[1:len(quoted)-1], query.TakeRest()
		}
		return query.Name()
	})
	return query, early
}

// askTerminal leaves any failure of the connection for the session to find, after it has relayed what came before.
func askTerminal(conn net.Conn) *core.TerminalQuery {
	query := &core.TerminalQuery{}
	say := func(reply []byte) {
		if len(reply) > 0 {
			_, _ = conn.Write(reply)
		}
	}
	deadline := time.Now().Add(terminalTimeout)
	_ = conn.SetReadDeadline(deadline)
	_ = conn.SetWriteDeadline(deadline.Add(linger))
	say(query.Open())
	buffer := make([]byte, 1024)
	for total := 0; total < maxEarlyInput && !query.Settled(); {
		n, err := conn.Read(buffer)
		say(query.Feed(buffer[:n]))
		if total += n; err != nil {
			break
		}
	}
	say(query.Close())
	_ = conn.SetDeadline(time.Time{})
	return query
}
