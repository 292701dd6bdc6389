package sshshell

import (
	"context"
	"io"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// Once its time is up, a client still has this long to read the line that says so.
	lastChance     = 500 * time.Millisecond
	disconnectWait = time.Second
)

// Exit ends the shell with status 0, or with a message on standard error and status 1. It then waits until the client
// confirms the close, which it does after showing all output; it may buffer up to a window of output that the proxy
// cannot see. The wait ends early if ctx is done, or if keepalive finds the client dead.
func (s *Shell) Exit(ctx context.Context, complaint string, keepalive time.Duration) (confirmed bool) {
	s.Close()
	// Nothing can be sent after EOF. If the client has no buffered output, a reset loses nothing, and makes it print an
	// error of its own.
	if complaint != "" && s.sentEOF.Load() && s.written.Load() == 0 {
		s.Reset()
		return true
	}
	go s.sayGoodbye(complaint)
	if !s.awaitConfirmation(ctx, keepalive) {
		s.Reset()
		return false
	}
	// A client that is disconnected before it leaves by itself may say so on standard error.
	select {
	case <-s.disconnected:
	case <-time.After(disconnectWait):
	}
	s.socket.Close()
	return true
}

// sayGoodbye ignores failures, since then nobody is left to tell.
func (s *Shell) sayGoodbye(complaint string) {
	_ = s.send(nil)
	var status struct{ Code uint32 }
	if complaint != "" {
		status.Code = 1
		_, _ = io.WriteString(s.channel.Stderr(), complaint)
	}
	s.sendEOF()
	_, _ = s.channel.SendRequest("exit-status", false, ssh.Marshal(status))
	_ = s.channel.Close()
}

func (s *Shell) awaitConfirmation(ctx context.Context, keepalive time.Duration) bool {
	check := time.NewTicker(time.Second)
	defer check.Stop()
	var timeUp <-chan time.Time
	for done := ctx.Done(); !s.socket.Delivery().Vanished(keepalive); {
		select {
		case <-s.channelClosed:
			return true
		case <-done:
			done, timeUp = nil, time.After(lastChance)
		case <-timeUp:
			return false
		case <-check.C:
		}
	}
	return false
}

// Reset ends the connection as a failure. After a plain close, OpenSSH would drop
// the output that it holds, and still exit with any status that it has been sent.
func (s *Shell) Reset() { transport.Reset(s.conn.Conn) }
