package core

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// An agreement follows an option that the two ends negotiate between themselves.
type agreement struct {
	said    [2]bool // by End: it has said yes
	owesAck [2]bool // by End: its next no only acknowledges the other's
}

func (a *agreement) on() bool { return a.said[0] && a.said[1] }

func (a *agreement) hear(from policy.End, yes bool) {
	other := from.Sends().Receiver()
	if !yes && !a.owesAck[from] {
		a.owesAck[other], a.said[other] = a.on(), false
	}
	a.said[from], a.owesAck[from] = yes, false
}

// agreements are by the direction whose sender says WILL.
type agreements struct{ binary, endOfRecord, tn3270e [2]agreement }

func either(a *[2]agreement) bool { return a[0].on() || a[1].on() }

// A standAside is a negotiated reason not to format a direction.
type standAside uint8

const (
	formatting standAside = iota
	forBinary
	forBlockMode
)

func (s *Session) watchVerb(from policy.End, verb codec.Command, option codec.Option) {
	d := from.Receives()
	if verb == codec.WILL || verb == codec.WONT {
		d = from.Sends()
	}
	switch option {
	case codec.Binary:
		s.agreements.binary[d].hear(from, verb.Affirms())
	case codec.EndOfRecord:
		s.agreements.endOfRecord[d].hear(from, verb.Affirms())
	case codec.TN3270E:
		s.agreements.tn3270e[d].hear(from, verb.Affirms())
	case codec.NAWS:
		if d == policy.ToHost && !verb.Affirms() {
			s.resize(0, 0)
		}
	}
	for d := range s.streams {
		s.streams[d].updateAside()
	}
}

func (st *Stream) binary() bool { return st.session.agreements.binary[st.direction].on() }

func (st *Stream) updateAside() {
	s, aside, why := st.session, formatting, ""
	switch {
	case either(&s.agreements.tn3270e) || st.binary() && either(&s.agreements.endOfRecord):
		aside, why = forBlockMode, "block mode is on (TN3270E, or BINARY with END-OF-RECORD)"
	case st.binary() && !s.policy.Outputs[st.direction].FormatBinary:
		aside, why = forBinary, "BINARY is agreed; if it carries text, set binary: format (the console preset does)"
	}
	if aside != st.aside && aside != formatting && st.formatter != nil {
		st.endTransfer()
		st.reportAside(why)
	}
	st.aside = aside
}

func (st *Stream) reportAside(why string) {
	st.session.observer.StoodAside(fmt.Sprintf("%s: %s", st.direction, why))
}

func (st *Stream) endTransfer() { st.transfers = transfer.Scanner{} }

// classify returns the length and kind of the first piece of data.
func (st *Stream) classify(data []byte) (int, pieceKind) {
	if st.formatter == nil || st.aside != formatting {
		return len(data), opaque
	}
	n, inTransfer := st.transfers.Scan(data)
	st.ownWork += st.transfers.TakeWork()
	if protocol := st.transfers.TakeStarted(); protocol != "" {
		st.reportAside(protocol + " file transfer")
	}
	switch {
	case inTransfer:
		return n, fileData
	case st.binary():
		return n, binaryText
	}
	return n, text
}
