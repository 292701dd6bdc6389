package admit

import (
	"context"
	"net"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/sshshell"
)

// sshEnd is an SSH client's shell.
func sshEnd(conn net.Conn, login sshshell.Login) (*end, identity, error) {
	shell, err := sshshell.Accept(conn, login)
	if err != nil {
		return nil, identity{}, err
	}
	pty, hasPty := shell.Pty()
	e := &end{
		parting: sshParting{shell}, conn: shell, keyboard: hasPty, echoes: pty.Echo, terminal: pty.Terminal,
		showEcho: shell.Echo, onBreak: shell.OnBreak, tellsLoss: true,
	}
	if hasPty {
		e.onResize = shell.OnResize
	}
	return e, identity{user: shell.User, key: shell.Key}, nil
}

type sshParting struct{ shell *sshshell.Shell }

func (e sshParting) turnAway(line string) {
	ctx, cancel := context.WithTimeout(context.Background(), linger)
	defer cancel()
	e.shell.Exit(ctx, line, 0)
}

// release gives exit status 0 only if nothing was lost. Keystrokes that arrive after the host has closed do not count
// as a loss, but a piped upload does.
func (e sshParting) release(ctx context.Context, route *policy.Route, how *Ending) bool {
	if how == nil {
		e.shell.Close()
		return true
	}
	var complaint string
	switch {
	case !how.Whole[policy.ToClient]:
		complaint = visible.Notice("the session was cut short: " + how.Reason)
	case !how.Whole[policy.ToHost] && e.shell.Uploads():
		complaint = visible.Notice("not all input may have reached the host: " + how.Reason)
	}
	if how.DroppedKeys && e.shell.Uploads() {
		complaint += visible.Notice("some of your input was dropped, and did not reach the host")
	}
	if idle := route.IdleTimeout; idle > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, idle)
		defer cancel()
	}
	return e.shell.Exit(ctx, complaint, route.Keepalive)
}
