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
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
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

type client struct {
	Findings
	end *nvt.Conn
}

// Options say how to listen.
type Options struct {
	Duration time.Duration
	Ask      bool   // request the NAO options; otherwise no negotiation is started
	Terminal string // the type to give; empty refuses
}

// newClient accepts what every common client accepts, and refuses the rest.
func newClient(from io.Reader, to io.Writer, options Options) *client {
	end := nvt.NewConn(from, to)
	end.Accept(codec.WILL, codec.Binary, codec.SuppressGoAhead)
	end.Accept(codec.DO, codec.Binary, codec.SuppressGoAhead, codec.Echo)
	if options.Terminal != "" {
		end.Terminal = options.Terminal
		end.Accept(codec.WILL, codec.TerminalType)
	}
	return &client{Findings: Findings{asked: options.Ask, answers: map[codec.Option]codec.Command{}}, end: end}
}

// Listen connects and listens for a while.
func Listen(ctx context.Context, address policy.Address, options Options) (*Findings, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, string(address.Network), address.Target)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", address, err)
	}
	defer conn.Close()
	c := newClient(conn, conn, options)
	err = conn.SetDeadline(time.Now().Add(options.Duration))
	if options.Ask && err == nil {
		err = c.ask(conn)
	}
	if err == nil {
		err = c.listen()
	}
	c.address, c.closed = address, err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	return &c.Findings, nil
}

// Read takes what a host has sent from a capture, with or without its Telnet commands.
func Read(capture io.Reader) (*Findings, error) {
	c := newClient(capture, io.Discard, Options{})
	if err := c.listen(); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return &c.Findings, nil
}

func (c *client) listen() (err error) {
	for err == nil && len(c.sample) < maxSample {
		var event nvt.Event
		event, err = c.end.Receive()
		switch event.Kind {
		case codec.Data:
			c.sample = append(c.sample, event.Data...)
		case codec.Negotiation:
			c.note(event.Command, event.Option)
		default:
		}
	}
	c.binary = c.end.ReceivesBinary()
	return err
}

func (c *client) ask(host io.Writer) error {
	var requests []byte
	for _, option := range codec.NAOOptions() {
		requests = append(requests, c.end.Request(codec.WILL, option, true)...)
	}
	_, err := host.Write(requests)
	return err
}

// note records a negotiation verb, either as the answer to a request of the probe's or as a request from the host.
func (c *client) note(verb codec.Command, option codec.Option) {
	c.negotiates = true
	_, isAnswered := c.answers[option]
	request := fmt.Sprint(verb, " ", option)
	switch {
	case c.asked && option.IsNAO() && !isAnswered && (verb == codec.DO || verb == codec.DONT):
		c.answers[option] = verb
	case verb.Affirms() && !slices.Contains(c.requests, request):
		c.requests = append(c.requests, request)
	}
}
