package core

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

const maxTerminalName = 40 // RFC 1091

// A TerminalQuery asks a client for its terminal type before there is a host, and
// turns the option off again. If the client is slow, the session finishes the job.
type TerminalQuery struct {
	end    nvt.End // it is shown only what concerns the option
	answer []byte  // the wire bytes of the client's subnegotiation, while it is open
	name   string
	rest   []byte

	hostAsked bool
	lent      bool // the client's late WILL was relayed as its answer to the host
}

// Open returns the request to send first.
func (q *TerminalQuery) Open() []byte { return q.end.Request(codec.DO, codec.TerminalType, true) }

func (q *TerminalQuery) state() negotiate.State { return q.end.State(codec.DO, codec.TerminalType) }

// Feed reads the client's bytes until its terminal type is settled, and returns what to send it.
func (q *TerminalQuery) Feed(src []byte) (reply []byte) {
	for len(src) > 0 && !q.Settled() {
		var event nvt.Event
		event, src = q.end.Next(src)
		switch ours := event.Option == codec.TerminalType; {
		case ours && (event.Command == codec.WILL || event.Command == codec.WONT):
			wasAsking := q.state() == negotiate.WantYes
			reply = append(reply, q.end.Answer(event)...)
			if wasAsking && q.state() == negotiate.Yes {
				reply = codec.AppendSub(reply, codec.TerminalType, []byte{nvt.TerminalSend})
			}
		case ours && (event.Kind == codec.SubBegin || event.Kind == codec.SubData):
			q.answer = append(q.answer, event.Wire...)
		case ours && event.Kind != codec.Negotiation:
			// An answer that was left open may have gone on with what the user typed.
			payload, isWhole := q.answer[3:], event.Kind == codec.SubEnd
			if isWhole && len(payload) > 0 && payload[0] == nvt.TerminalIs && q.name == "" {
				q.name = string(payload[1:min(len(payload), 1+maxTerminalName)])
			}
			q.answer = nil
			reply = append(reply, q.Close()...)
		default:
			q.rest = append(q.rest, event.Wire...)
		}
	}
	q.rest = append(q.rest, src...)
	return reply
}

// Close returns the bytes that turn the option off, unless they have been sent already. Unlike RFC 1143, it does not
// wait for the answer to the proxy's request, because the host's own request must come after these bytes.
func (q *TerminalQuery) Close() []byte {
	if q.state() != negotiate.Yes && q.state() != negotiate.WantYes {
		return nil
	}
	q.end.Request(codec.DO, codec.TerminalType, false)
	return codec.AppendNegotiation(nil, codec.DONT, codec.TerminalType)
}

// Settled reports whether the option is off and the client owes no answer.
func (q *TerminalQuery) Settled() bool { return q.state() == negotiate.No }

// Name returns the terminal type, or "" if the client gave none. The text is untrusted.
func (q *TerminalQuery) Name() string { return q.name }

// TakeRest removes and returns everything else that the client sent. The session must be fed that first.
func (q *TerminalQuery) TakeRest() []byte {
	rest := append(append(q.rest, q.answer...), q.end.Unfinished()...)
	q.rest = nil
	q.answer = nil
	return rest
}

// intercepts reports whether an event of the session is a late answer that the host must not see.
func (q *TerminalQuery) intercepts(from policy.End, event codec.Event) bool {
	if q == nil || event.Option != codec.TerminalType {
		return false
	}
	yes, before := event.Command == codec.WILL, q.state()
	switch {
	case from == policy.Host:
		q.hostAsked = q.hostAsked || event.Command == codec.DO
		return false
	case event.Kind == codec.SubBegin:
		return !q.Settled() && !q.lent
	case !yes && event.Command != codec.WONT:
		return false
	case q.Settled():
		repeats := q.lent && yes
		q.lent = false
		return repeats
	}
	q.end.Answer(nvt.Event{Event: event}) // Close has given that answer already
	if before == negotiate.WantNo && !yes {
		return true
	}
	// This may be the only answer that the client gives, so a host that has asked gets it.
	q.lent = q.hostAsked && yes && !q.Settled()
	return !q.hostAsked
}
