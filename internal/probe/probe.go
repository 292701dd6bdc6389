// Package probe listens to a host as a plain Telnet client, and works out which policy fits it.
package probe

import (
	"context"
	"errors"
	"fmt"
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
	address  policy.Address
	requests []string // each once, in the order that they came
	asked    bool
	answers  map[codec.Option]codec.Command // to the probe's own requests
	binary   bool                           // BINARY is on toward the client
	closed   bool
	sample   []byte
}

// A side is one option in one direction, named by the verb with which the host says yes to it.
type side struct {
	yes    codec.Command
	option codec.Option
}

type client struct {
	Findings
	conn   net.Conn
	states map[side]negotiate.State
}

// Listen connects and listens for a while. Only with ask does it start any negotiation.
func Listen(ctx context.Context, address policy.Address, duration time.Duration, ask bool) (*Findings, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, string(address.Network), address.Target)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", address, err)
	}
	defer conn.Close()
	c := client{
		Findings: Findings{address: address, asked: ask, answers: map[codec.Option]codec.Command{}},
		conn:     conn, states: map[side]negotiate.State{},
	}
	err = conn.SetDeadline(time.Now().Add(duration))
	if ask && err == nil {
		err = c.ask()
	}
	for events := endpoint.NewReader(conn); err == nil && len(c.sample) < maxSample; {
		var event codec.Event
		switch event, err = events.Next(); event.Kind {
		case codec.Data:
			c.sample = append(c.sample, event.Data...)
		case codec.Negotiation:
			c.answer(event)
		default:
		}
	}
	c.closed = err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	c.binary = c.states[side{codec.WILL, codec.Binary}] == negotiate.Yes
	return &c.Findings, nil
}

func (c *client) ask() error {
	var requests []byte
	for _, option := range codec.NAOOptions() {
		c.states[side{codec.DO, option}] = negotiate.WantYes
		requests = codec.AppendNegotiation(requests, codec.WILL, option)
	}
	_, err := c.conn.Write(requests)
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
	willing := event.Option == codec.Binary || event.Option == codec.SuppressGoAhead || key == side{codec.WILL, codec.Echo}
	if reply := state.Receive(event.Command.Affirms(), willing); reply != negotiate.Silent {
		_ = endpoint.Answer(c.conn, event, reply == negotiate.Affirm) // what the host sent before it left still counts
	}
	c.states[key] = state
}
