package demo

import (
	"bytes"
	"errors"
	"net"
	"os"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

const report = "NIGHTLY JOB REPORT\n" +
	"JOB\tSTATE\tPAGES\n" +
	"PAYROLL\tDONE\t112\n" +
	"INVENTORY\tHELD\t7\n" +
	"\vTOTAL\t\t119\n" +
	"\fPRESS RETURN TO PRINT AGAIN, OR Q TO QUIT\n"

// answerTimeout lets a client that is not a Telnet client see the report too.
const answerTimeout = time.Second

// A request is an option that the host asks for, and what it says if that is agreed.
type request struct {
	option codec.Option
	value  codec.Value
}

var requests = []request{
	{codec.NAOP, codec.Value{Kind: codec.Self}},
	{codec.NAOHTS, codec.StopsAt(13, 21)},
	{option: codec.NAOHTD},
	{codec.NAOFFD, codec.Value{Kind: codec.Newline}},
	{option: codec.NAOVTD},
}

// serveHost is a legacy host. It returns when the listener is closed.
func serveHost(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			h := host{conn: conn, end: nvt.NewConn(conn, conn), unanswered: slices.Clone(requests)}
			_ = h.converse() // it ends when the client leaves, in whatever way
		}()
	}
}

type host struct {
	conn       net.Conn
	end        *nvt.Conn
	unanswered []request
}

func (h *host) converse() error {
	if err := h.negotiate(); err != nil {
		return err
	}
	// The NOP tells the demo's client that negotiation is over.
	output := append([]byte{byte(codec.IAC), byte(codec.NOP)}, report...)
	for {
		if _, err := h.conn.Write(output); err != nil {
			return err
		}
		var typed []byte
		for !bytes.ContainsAny(typed, "\rqQ") {
			var err error
			typed, err = h.next()
			if err != nil {
				return err
			}
		}
		if bytes.ContainsAny(typed, "qQ") {
			return nil
		}
	}
}

func (h *host) negotiate() error {
	// In line mode, the client's own terminal would add the CRs and hide the staircase.
	opening := append(h.end.Request(codec.WILL, codec.Echo, true),
		h.end.Request(codec.WILL, codec.SuppressGoAhead, true)...)
	for _, r := range requests {
		opening = append(opening, h.end.Request(codec.DO, r.option, true)...)
	}
	_, err := h.conn.Write(opening)
	err = errors.Join(err, h.conn.SetReadDeadline(time.Now().Add(answerTimeout)))
	for err == nil && len(h.unanswered) > 0 {
		_, err = h.next()
	}
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return h.conn.SetReadDeadline(time.Time{})
}

// next deals with one event, and returns its data if it has any.
func (h *host) next() ([]byte, error) {
	event, err := h.end.Receive()
	if event.Kind == codec.Data {
		return event.Data, nil
	}
	i := slices.IndexFunc(h.unanswered, func(r request) bool { return r.option == event.Option })
	if i < 0 || event.Command != codec.WILL && event.Command != codec.WONT {
		return nil, err
	}
	value := h.unanswered[i].value
	h.unanswered = slices.Delete(h.unanswered, i, i+1)
	if event.Command == codec.WILL && value.Kind != codec.Absent {
		_, err = h.conn.Write(codec.AppendSub(nil, event.Option,
			codec.AppendValue([]byte{byte(codec.DS)}, event.Option, value)))
	}
	return nil, err
}
