// Package menu lets a client pick one of several routes.
//
// The menu refuses whatever a Telnet client offers, since some clients show nothing until they get an answer. So the
// client stays in its initial mode. The same offers are later replayed to the host, and the client treats the host's
// agreement as a new request.
package menu

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// Deadline is how long a client has to choose.
	Deadline = time.Minute
	maxTries = 3
	// A client that sends this much without choosing will not choose at all.
	maxInput  = 64 << 10
	maxAnswer = 256
	width     = 72 // a Teletype's
	prompt    = "Name or number: "
)

// None of these quotes the client, who may have typed a password.
var (
	errLeft  = errors.New("nothing was chosen")
	errLate  = errors.New("nothing was chosen in time")
	errTries = errors.New("no such name or number")
)

// An Item is one line of the menu.
type Item struct{ Name, Description string }

// A Line is a client's connection, and how to talk on it.
type Line struct {
	transport.Conn
	Telnet bool
	Echo   bool // the client shows only what is sent back
	// Print, unless it is nil, writes the menu straight to a serial line. It reports whether the text came back. Such a
	// line shows the keys that are typed by itself, so the menu must not echo them.
	Print func(text []byte) (echoes bool)
}

type dialogue struct {
	Line
	buffer   transport.Buffer
	end      nvt.End
	unread   []byte
	total    int
	commands []byte // that the host is to hear
	deadline time.Time
}

// Ask shows the items, and returns the one that the client picks. Early holds the client's negotiation and type-ahead,
// which the session must be fed before anything else from the connection.
func Ask(line Line, items []Item) (picked int, early []byte, err error) {
	d := &dialogue{Line: line, deadline: time.Now().Add(Deadline)}
	defer d.buffer.Release()
	defer d.SetReadDeadline(time.Time{})
	d.say(list(items) + prompt)
	for tries := 0; ; d.say(prompt) {
		answer, err := d.readLine()
		if err != nil {
			d.say("\r\n")
			return 0, nil, err
		}
		picked = find(items, answer)
		if picked >= 0 {
			return picked, slices.Concat(d.commands, d.end.Unfinished(), d.unread), nil
		}
		if answer == "" {
			continue
		}
		tries++
		if tries == maxTries {
			return 0, nil, errTries
		}
		d.say("That is not on the list.\r\n")
	}
}

func list(items []Item) string {
	digits, longest := len(strconv.Itoa(len(items))), 0
	for _, item := range items {
		longest = max(longest, min(len(item.Name), width/3))
	}
	var text strings.Builder
	for i, item := range items {
		line := fmt.Sprintf("%*d  %-*s  ", digits, i+1, longest, visible.Line(item.Name))
		line += runewidth.Truncate(visible.Line(strings.Join(strings.Fields(item.Description), " ")),
			max(0, width-len(line)), "...")
		text.WriteString(strings.TrimRight(line, " ") + "\r\n")
	}
	return text.String()
}

// find prefers a name that looks like a number.
func find(items []Item, answer string) int {
	i := slices.IndexFunc(items, func(item Item) bool { return strings.EqualFold(item.Name, answer) })
	if number, err := strconv.Atoi(answer); i < 0 && err == nil && number >= 1 && number <= len(items) {
		return number - 1
	}
	return i
}

func (d *dialogue) say(text string) {
	if d.Print == nil {
		d.write(text)
	} else if d.Print([]byte(text)) {
		d.Echo = false
	}
}

func (d *dialogue) write(text string) { _ = d.Write(&d.buffer, []byte(text), false) } // the next read finds a failure

func (d *dialogue) echo(text string) {
	if d.Echo {
		d.write(text)
	}
}

func (d *dialogue) readLine() (string, error) {
	var line []byte
	for {
		key, err := d.readKey()
		switch {
		case err != nil:
			return "", err
		case key == ascii.ETX || key == ascii.EOT:
			return "", errLeft
		case key == ascii.CR || key == ascii.LF:
			if key == ascii.CR {
				d.finishEnter()
			}
			if d.Echo {
				d.say("\r\n")
			}
			return strings.TrimSpace(string(line)), nil
		case key == ascii.BS || key == ascii.DEL:
			_, size := utf8.DecodeLastRune(line)
			line = line[:len(line)-size]
			d.echo(strings.Repeat("\b \b", min(size, 1)))
		case key == ascii.NAK:
			d.echo(strings.Repeat("\b \b", utf8.RuneCount(line)))
			line = nil
		case key >= ' ' && len(line) < maxAnswer:
			line = append(line, key)
			d.echo(string([]byte{key}))
		}
	}
}

// finishEnter consumes the second half of a line end, which the host must not get.
func (d *dialogue) finishEnter() {
	if len(d.unread) == 0 {
		_ = d.fill(time.Now().Add(nvt.EnterGap)) // the session finds any failure
	}
	if len(d.unread) > 0 && ascii.CompletesCR(d.unread[0]) {
		d.unread = d.unread[1:]
	}
}

func (d *dialogue) fill(deadline time.Time) error {
	d.SetReadDeadline(deadline)
	data, _, err := d.Read(&d.buffer, false)
	d.unread = bytes.Clone(data)
	d.total += len(data)
	return err
}

var commandKeys = map[codec.Command]byte{codec.IP: ascii.ETX, codec.EC: ascii.BS, codec.EL: ascii.NAK}

// readKey returns NUL for what is no key.
func (d *dialogue) readKey() (byte, error) {
	if len(d.unread) == 0 {
		if d.total > maxInput {
			return 0, errLeft
		}
		switch err := d.fill(d.deadline); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return 0, errLate
		case err != nil && !errors.Is(err, transport.ErrBreak):
			return 0, errLeft
		}
		return ascii.NUL, nil
	}
	if !d.Telnet {
		key := d.unread[0]
		d.unread = d.unread[1:]
		return key, nil
	}
	event, unused := d.end.Next(d.unread[:1])
	d.unread = d.unread[1-len(unused):]
	switch {
	case event.Kind == codec.Data:
		return event.Data[0], nil
	case event.Kind == codec.Signal:
		return commandKeys[event.Command], nil
	case event.Kind == codec.Negotiation && !event.Command.Affirms(): // it only acknowledges a refusal
		return ascii.NUL, nil
	}
	d.commands = append(d.commands, event.Wire...)
	if answer := d.end.Answer(event); len(answer) > 0 {
		d.write(string(answer))
	}
	return ascii.NUL, nil
}
