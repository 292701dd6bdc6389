package admit

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/sirupsen/logrus"
	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/menu"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/sshshell"
)

// An sshEnd is an SSH client's shell.
type sshEnd struct {
	shell   *sshshell.Shell                       // nil until the handshake is over
	entries map[*policy.SSH]*policy.AuthorizedKey // from the last listing; nil where the key is missing
}

func (e *sshEnd) handshake(a *admission) *refusal {
	lists := func(key ssh.PublicKey) bool { return len(e.listing(a, a.choices, key)) > 0 }
	shell, err := sshshell.Accept(a.watched(), sshshell.Login{HostKeys: a.Route.SSH.HostKeys, Lists: lists})
	if err != nil {
		return &refusal{reason: counters.SSHHandshake, cause: err}
	}
	e.shell, a.Key = shell, ssh.FingerprintSHA256(shell.Key)
	return nil
}

func (e *sshEnd) permitted(a *admission, choices []choice) []choice {
	return e.listing(a, choices, e.shell.Key)
}

func (e *sshEnd) wish() string { return e.shell.User }

func (e *sshEnd) menuLine() menu.Line {
	pty, _ := e.shell.Pty()
	return menu.Line{Conn: e.shell, Echo: pty.Echo}
}

// listing returns the choices whose authorized_keys, as it stands now, has a key. It reads each file once.
func (e *sshEnd) listing(a *admission, choices []choice, key ssh.PublicKey) []choice {
	e.entries = map[*policy.SSH]*policy.AuthorizedKey{}
	return slices.DeleteFunc(slices.Clone(choices), func(c choice) bool {
		if _, known := e.entries[c.route.SSH]; !known {
			e.entries[c.route.SSH] = a.findKey(c.route, key)
		}
		return e.entries[c.route.SSH] == nil
	})
}

func (a *admission) findKey(route *policy.Route, key ssh.PublicKey) *policy.AuthorizedKey {
	keys, skipped := route.SSH.CurrentKeys()
	for _, problem := range skipped {
		a.admitter.options.Log.Log(logrus.WarnLevel, "authorized_keys is not used whole", logrus.Fields{"route": route.Name, logrus.ErrorKey: problem})
	}
	wire := key.Marshal()
	for _, authorized := range keys {
		if bytes.Equal(authorized.Key.Marshal(), wire) {
			return &authorized
		}
	}
	return nil
}

func (e *sshEnd) connection(a *admission) transport.Conn {
	a.KeyComment, e.entries = escaped(e.entries[a.Route.SSH].Comment), nil
	pty, hasPty := e.shell.Pty()
	route := a.Route.Terminal
	client := a.adapt(e.shell, transport.RawClientOptions{Resizes: hasPty, Terminal: policy.Terminal{
		Type: e.terminal(a), Columns: cmp.Or(pty.Columns, route.Columns), Lines: cmp.Or(pty.Lines, route.Lines),
	}})
	a.start.Plain.Keyboard, a.start.Plain.Echo, a.Echo, a.TellsLoss = hasPty, pty.Echo, e.shell.Echo, true
	if hasPty {
		a.onResize = e.shell.OnResize
	}
	a.WatchWindow(client.Resize)
	e.shell.OnBreak(client.Break)
	return client
}

func (e *sshEnd) terminal(a *admission) string {
	pty, _ := e.shell.Pty()
	return cmp.Or(pty.Type, a.Route.Terminal.Type)
}

func (e *sshEnd) turnAway(line string) {
	ctx, cancel := context.WithTimeout(context.Background(), linger)
	defer cancel()
	e.shell.Exit(ctx, line, 0)
}

// release gives status 0 only if nothing was lost. Keys that come too late for the host are no loss, but an upload is.
func (e *sshEnd) release(ctx context.Context, c *Client, how *Ending) bool {
	if e.shell == nil {
		return true
	}
	if how == nil {
		e.shell.Close()
		return true
	}
	var complaint string
	switch {
	case !how.Whole[policy.ToClient]:
		complaint = notice("the session was cut short: " + how.Reason)
	case !how.Whole[policy.ToHost] && e.shell.Uploads():
		complaint = notice("not all input may have reached the host: " + how.Reason)
	}
	if idle := c.Route.IdleTimeout; idle > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, idle)
		defer cancel()
	}
	return e.shell.Exit(ctx, complaint, c.Route.Keepalive)
}
