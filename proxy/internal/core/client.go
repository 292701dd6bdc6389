package core

import (
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A Client is what is known of a session's client at its start. The zero value speaks Telnet, and has said nothing.
type Client struct {
	Query  *TerminalQuery // nil unless it was asked for its terminal type
	Early  []byte         // Telnet that it has sent already, which the session must be fed first
	Plain  PlainClient
	Shared bool // its host is a shared console, which must tell the proxy's own keys from typing
	Escape byte // starts a command to that console; zero is none
	// Intercepted says that the ends may speak TLS or SSH in place of Telnet, which their first bytes will show.
	Intercepted bool
	Encrypted   bool // the client has been seen to do so, and the proxy must not speak first

	Traced   bool // the session keeps its conclusions for [Session.TakeConclusions]
	StandIns bool // its input is not what was typed, and [Session.Assume] says what the real keys did
}

const (
	escapeFact      = "the escape "
	unansweredQuery = "no answer yet about the terminal type"
	unfinishedQuery = "an unfinished answer about the terminal type"
)

var queryFacts = map[negotiate.State]string{
	negotiate.WantYesThenNo: unansweredQuery, negotiate.WantNo: unfinishedQuery,
}

// lateQuery returns a query as it is when the proxy has given up waiting.
func lateQuery(clientAgreed bool) *TerminalQuery {
	q := &TerminalQuery{}
	q.Open()
	if clientAgreed {
		q.Feed(codec.AppendNegotiation(nil, codec.WILL, codec.TerminalType))
	}
	q.Close()
	return q
}

type fact struct {
	name  string
	holds *bool
}

func (c *Client) facts() []fact {
	return []fact{
		{"a shared console", &c.Shared},
		{"Enter made into Telnet's", &c.Plain.FrameEnter},
		{"a keyboard", &c.Plain.Keyboard},
		{"the proxy's echo", &c.Plain.Echo},
		{"an intercepted connection", &c.Intercepted},
		{"TLS or SSH", &c.Encrypted},
	}
}

// Facts lists what a session's bytes do not show, for a trace.
func (c *Client) Facts() string {
	var names []string
	for _, f := range c.facts() {
		if *f.holds {
			names = append(names, f.name)
		}
	}
	if c.Query != nil && queryFacts[c.Query.state()] != "" {
		names = append(names, queryFacts[c.Query.state()])
	}
	if c.Escape != 0 {
		names = append(names, escapeFact+ascii.Caret(c.Escape))
	}
	return strings.Join(names, ", ")
}

// SetFacts reads such a list.
func (c *Client) SetFacts(list string) error {
	facts := c.facts()
	for name := range strings.SplitSeq(strings.TrimSpace(list), ", ") {
		spelling, isEscape := strings.CutPrefix(name, escapeFact)
		if key, _ := ascii.Parse(spelling); isEscape && key != ascii.NUL && key < ' ' {
			c.Escape = key
			continue
		}
		if name == unansweredQuery || name == unfinishedQuery {
			c.Query = lateQuery(name == unfinishedQuery)
			continue
		}
		i := slices.IndexFunc(facts, func(f fact) bool { return f.name == name })
		if i < 0 {
			return fmt.Errorf("%.40q is nothing that a session can start with", name)
		}
		*facts[i].holds = true
	}
	return nil
}
