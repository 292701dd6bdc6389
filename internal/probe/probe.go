// Package probe listens to a host as a plain Telnet client, and works out which policy fits it.
package probe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/endpoint"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

const (
	dialTimeout = 10 * time.Second
	maxSample   = 1 << 20
)

// Findings are what a host did while it was listened to.
type Findings struct {
	address    policy.Address // zero for a capture
	negotiates bool
	requests   []string // each once, in the order that they came
	asked      bool
	answers    map[codec.Option]codec.Command // to the probe's own requests
	binary     bool                           // BINARY is on toward the client
	closed     bool
	sample     []byte
}

// A side is one option in one direction, named by the verb with which the host says yes to it.
type side struct {
	yes    codec.Command
	option codec.Option
}

type client struct {
	Findings
	out      io.Writer
	terminal string // empty: none is given
	states   map[side]negotiate.State
}

// Options say how to listen.
type Options struct {
	Duration time.Duration
	Ask      bool   // request the NAO options; otherwise no negotiation is started
	Terminal string // the type to give; empty refuses
}

func newClient(out io.Writer, options Options) *client {
	return &client{
		Findings: Findings{asked: options.Ask, answers: map[codec.Option]codec.Command{}},
		out:      out, terminal: options.Terminal, states: map[side]negotiate.State{},
	}
}

// Listen connects and listens for a while.
func Listen(ctx context.Context, address policy.Address, options Options) (*Findings, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, string(address.Network), address.Target)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", address, err)
	}
	defer conn.Close()
	c := newClient(conn, options)
	err = conn.SetDeadline(time.Now().Add(options.Duration))
	if options.Ask && err == nil {
		err = c.ask()
	}
	if err == nil {
		err = c.listen(conn)
	}
	c.address, c.closed = address, err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	return &c.Findings, nil
}

// Read takes what a host has sent from a capture, with or without its Telnet commands.
func Read(capture io.Reader) (*Findings, error) {
	c := newClient(io.Discard, Options{})
	if err := c.listen(capture); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return &c.Findings, nil
}

func (c *client) listen(host io.Reader) (err error) {
	for events := endpoint.NewReader(host); err == nil && len(c.sample) < maxSample; {
		var event codec.Event
		switch event, err = events.Next(); event.Kind {
		case codec.Data:
			c.sample = append(c.sample, event.Data...)
		case codec.Negotiation:
			c.answer(event)
		case codec.SubEnd:
			if event.Option == codec.TerminalType && c.states[side{codec.DO, codec.TerminalType}] == negotiate.Yes {
				const terminalIs = "\x00"
				_, _ = c.out.Write(codec.AppendSub(nil, codec.TerminalType, []byte(terminalIs+c.terminal))) // as for an answer
			}
		default:
		}
	}
	c.binary = c.states[side{codec.WILL, codec.Binary}] == negotiate.Yes
	return err
}

func (c *client) ask() error {
	var requests []byte
	for _, option := range codec.NAOOptions() {
		c.states[side{codec.DO, option}] = negotiate.WantYes
		requests = codec.AppendNegotiation(requests, codec.WILL, option)
	}
	_, err := c.out.Write(requests)
	return err
}

// answer accepts what every common client accepts, and refuses the rest.
func (c *client) answer(event codec.Event) {
	key := side{event.Command.Answer(true).Answer(true), event.Option}
	state := c.states[key]
	if request := fmt.Sprint(event.Command, " ", event.Option); state == negotiate.WantYes {
		c.answers[event.Option] = event.Command
	} else if event.Command.Affirms() && !slices.Contains(c.requests, request) {
		c.requests = append(c.requests, request)
	}
	willing := event.Option == codec.Binary || event.Option == codec.SuppressGoAhead || key == side{codec.WILL, codec.Echo} ||
		key == side{codec.DO, codec.TerminalType} && c.terminal != ""
	if reply := state.Receive(event.Command.Affirms(), willing); reply != negotiate.Silent {
		_ = endpoint.Answer(c.out, event, reply == negotiate.Affirm) // what the host sent before it left still counts
	}
	c.states[key], c.negotiates = state, true
}
