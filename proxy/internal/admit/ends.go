package admit

import (
	"cmp"
	"net"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/sshshell"
)

func (a *admission) acceptShell() (err error) {
	if a.shell, err = sshshell.Accept(a.client, a.Route.SSH); err == nil {
		a.Key, a.KeyComment = a.shell.Fingerprint, escaped(a.shell.Comment)
	}
	return err
}

// knownTerminal returns the terminal of a client that does not speak Telnet.
func (c *Client) knownTerminal() (terminal policy.Terminal, hasPty bool) {
	if c.shell != nil {
		terminal, hasPty = c.shell.Terminal()
	}
	route := c.Route.Terminal
	return policy.Terminal{
		Type: cmp.Or(terminal.Type, route.Type), Columns: cmp.Or(terminal.Columns, route.Columns), Lines: cmp.Or(terminal.Lines, route.Lines),
	}, hasPty
}

// WatchWindow gives the window of a client that does not speak Telnet, whether or not the host asks for it.
func (c *Client) WatchWindow(resize func(columns, lines uint16)) {
	if c.Route.ListenProtocol != policy.TelnetProtocol {
		terminal, _ := c.knownTerminal()
		resize(terminal.Columns, terminal.Lines)
	}
	if c.shell != nil {
		c.shell.OnResize(resize)
	}
}

// clientTransport makes the client look like a Telnet peer, whatever it speaks.
func (a *admission) clientTransport() transport.Conn {
	if a.Route.ListenProtocol == policy.TelnetProtocol {
		return transport.New(a.client)
	}
	terminal, hasPty := a.knownTerminal()
	with := transport.RawClientOptions{Terminal: terminal, Keyboard: hasPty || a.line != nil, Verbatim: a.Route.UpstreamProtocol == policy.RawProtocol}
	if a.shell == nil {
		return transport.NewRawClient(transport.New(a.client), with)
	}
	if hasPty {
		with.Echo = a.shell.Echo
	}
	client := transport.NewRawClient(a.shell, with)
	a.shell.OnResize(client.Resize)
	a.shell.OnBreak(client.Break)
	return client
}

func (a *admission) hostTransport() transport.Conn {
	if a.Route.UpstreamProtocol == policy.TelnetProtocol {
		return transport.New(a.host)
	}
	with := transport.RawHostOptions{AskWindow: a.Policy.UsesWindow() || a.Route.Record != ""}
	if port, ok := a.host.(*serial.Port); ok {
		with.SendBreak = port.SendBreak
	}
	return transport.NewRawHost(transport.New(a.host), with)
}

// paceForLines has the core hold what a serial line cannot take yet, since only there can a Synch clear it.
func (a *admission) paceForLines() {
	for end, conn := range [...]net.Conn{policy.Client: a.client, policy.Host: a.host} {
		line, ok := conn.(interface{ Rate() int })
		if !ok || line.Rate() == 0 {
			continue
		}
		paced := *a.Policy
		output := &paced.Outputs[policy.End(end).Receives()]
		output.Rate = min(cmp.Or(output.Rate, line.Rate()), line.Rate())
		a.Policy = &paced
	}
}
