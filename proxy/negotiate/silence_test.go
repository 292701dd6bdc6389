package negotiate_test

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A chain is a client, proxies in a row, and a host. Link i is on the client's side of proxy i.
type chain struct {
	proxies []*negotiate.Negotiator
	links   [][2][]negotiate.Message // each by the End that messages travel toward
	answer  func(negotiate.Message) negotiate.Message
}

func (c *chain) send(proxy int, messages []negotiate.Message) {
	for _, m := range messages {
		link := &c.links[proxy+int(m.To)][m.To]
		*link = append(*link, m)
	}
}

func (c *chain) fromEndpoint(from policy.End, m negotiate.Message) {
	m.To = from.Sends().Receiver()
	c.send(int(from)*(len(c.proxies)+1)-1, []negotiate.Message{m})
}

// deliver passes on the oldest message of one link, chosen at random. It reports false if there is none.
func (c *chain) deliver(t *rapid.T) bool {
	var busy [][2]int
	for i, link := range c.links {
		for to, messages := range link {
			if len(messages) > 0 {
				busy = append(busy, [2]int{i, to})
			}
		}
	}
	if len(busy) == 0 {
		return false
	}
	pick := rapid.SampledFrom(busy).Draw(t, "link")
	link := &c.links[pick[0]][pick[1]]
	m := (*link)[0]
	*link = (*link)[1:]
	proxy, from := pick[0]-1+int(m.To), m.To.Sends().Receiver()
	switch {
	case proxy < 0 || proxy == len(c.proxies):
		c.fromEndpoint(m.To, c.answer(m))
	case m.Command == codec.SB:
		replies, _ := c.proxies[proxy].Value(from, m.Role, m.Option, m.Value) // unagreed values are dropped
		c.send(proxy, replies)
	default:
		c.send(proxy, c.proxies[proxy].Verb(from, m.Command, m.Option))
	}
	return true
}

var tabValues = []codec.Value{{Kind: codec.Self}, {Kind: codec.Keep}, {Kind: codec.Space}, {Kind: codec.Pad, N: 3}}

func drawProxy(t *rapid.T) *negotiate.Negotiator {
	setting := func() string {
		return fmt.Sprintf("{horizontal_tab: {action: %s, mode: %s, offer: %s}}",
			rapid.SampledFrom([]string{"keep", "simulate", "discard"}).Draw(t, "action"),
			rapid.SampledFrom([]string{"fallback", "rewrite", "enforce", "refuse"}).Draw(t, "mode"),
			rapid.SampledFrom([]string{"none", "client", "host", "both"}).Draw(t, "offer"))
	}
	p, err := policy.Parse("p", []byte("to_client: "+setting()+"\nto_host: "+setting()))
	if err != nil {
		t.Fatal(err)
	}
	return negotiate.New(p)
}

// The peers acknowledge everything, refusals and settled options included, and answer each value with their own.
func TestNegotiationFallsSilent(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		count := rapid.IntRange(1, 2).Draw(t, "proxies")
		habits := rapid.SliceOfN(rapid.SampledFrom(tabValues), 2, 2).Draw(t, "values")
		c := chain{links: make([][2][]negotiate.Message, count+1), answer: func(m negotiate.Message) negotiate.Message {
			if m.Command == codec.SB {
				m.Role, m.Value = 1-m.Role, habits[m.To]
			} else {
				m.Command = m.Command.Answer(m.Command.Affirms())
			}
			return m
		}}
		for i := range count {
			c.proxies = append(c.proxies, drawProxy(t))
			c.send(i, c.proxies[i].Open())
		}
		for range rapid.IntRange(0, 8).Draw(t, "stimuli") {
			c.fromEndpoint(policy.End(rapid.IntRange(0, 1).Draw(t, "end")), negotiate.Message{
				Command: codec.Command(rapid.IntRange(int(codec.SB), int(codec.DONT)).Draw(t, "command")),
				Option:  codec.NAOHTD,
				Role:    codec.Role(rapid.IntRange(0, 1).Draw(t, "role")),
				Value:   rapid.SampledFrom(tabValues).Draw(t, "value"),
			})
			for sent := 0; c.deliver(t); sent++ {
				if sent > 1000 {
					t.Fatalf("still talking: %v", c.links)
				}
			}
		}
	})
}
