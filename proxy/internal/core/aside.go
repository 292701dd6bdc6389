package core

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/printer"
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
		a.owesAck[other] = a.on()
		a.said[other] = false
	}
	a.said[from] = yes
	a.owesAck[from] = false
}

// agreements are by the direction whose sender says WILL.
type agreements struct {
	binary, endOfRecord, tn3270e, comPort [2]agreement
	echo                                  agreement // the host's
}

func either(a *[2]agreement) bool { return a[0].on() || a[1].on() }

// A standAside is a negotiated reason not to format a direction.
type standAside uint8

const (
	formatting standAside = iota
	forBinary
	forComPort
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
	case codec.Echo:
		if d == policy.ToClient {
			s.agreements.echo.hear(from, verb.Affirms())
		}
	case codec.EndOfRecord:
		s.agreements.endOfRecord[d].hear(from, verb.Affirms())
	case codec.TN3270E:
		s.agreements.tn3270e[d].hear(from, verb.Affirms())
	case codec.ComPort:
		s.agreements.comPort[d].hear(from, verb.Affirms())
		s.warnOfComPort()
	case codec.NAWS:
		if d == policy.ToHost && !verb.Affirms() {
			s.resize(0, 0)
		}
	}
	for d := range s.streams {
		s.streams[d].updateAside()
	}
}

func (s *Session) warnOfComPort() {
	if s.warnedOfComPort || !either(&s.agreements.comPort) {
		return
	}
	for d := range policy.Direction(2) {
		if output := &s.policy.Outputs[d]; output.FormatBinary && output.Formats() {
			s.warnedOfComPort = true
			s.observer.Warn("COM-PORT-OPTION (RFC 2217) is agreed, and binary: format keeps formatting: firmware or other " +
				"binary data will be corrupted. For that, use the policy default or transparent")
			return
		}
	}
}

func (st *Stream) binary() bool { return st.session.agreements.binary[st.direction].on() }

func (st *Stream) formats() bool { return st.formatter != nil && st.aside == formatting }

func (st *Stream) updateAside() {
	s, aside, why := st.session, formatting, ""
	const cure = " is agreed; if it carries text, add --set %s.binary=format"
	switch {
	case either(&s.agreements.tn3270e) || st.binary() && either(&s.agreements.endOfRecord):
		aside = forBlockMode
		why = "block mode is on (TN3270E, or BINARY with END-OF-RECORD)"
	case st.binary() && !st.output().FormatBinary:
		aside, why = forBinary, fmt.Sprintf("BINARY"+cure, st.direction)
	case either(&s.agreements.comPort) && !st.output().FormatBinary:
		aside, why = forComPort, fmt.Sprintf("COM-PORT-OPTION (RFC 2217)"+cure, st.direction)
	}
	if aside != st.aside && aside != formatting && st.formatter != nil {
		s.transfers = transfer.Tracker{}
		if st.hasWork() {
			st.reportAside(why)
		}
	}
	st.aside = aside
}

// hasWork is false of a direction that only answers for options, and has been given no value for any.
func (st *Stream) hasWork() bool {
	rest := *st.output()
	for i, option := range codec.NAOOptions() {
		if outcome := st.session.Outcome(st.direction, option); outcome.Handler != policy.Proxy || !outcome.Value.IsSpecific() && !rest.Options[i].Auto {
			rest.Options[i].Mode = policy.Pass
		}
	}
	return rest.Formats()
}

func (st *Stream) reportAside(why string) {
	st.session.observer.StoodAside(fmt.Sprintf("%s: %s", st.direction, why))
}

// noticeDrawing logs when the formatter begins to stand aside by itself. The alternate screen is too common to log.
func (st *Stream) noticeDrawing() {
	why, was := st.formatter.StandsAside(), st.loggedAside
	st.loggedAside = why == printer.VT52 || why == printer.PrintThrough
	switch {
	case was:
	case why == printer.VT52:
		st.reportAside("the sender draws with VT52 codes")
	case why == printer.PrintThrough:
		st.reportAside(why)
	}
}

// findsTransfers reports whether anything depends on where a file transfer is.
func (s *Session) findsTransfers() bool {
	return s.streams[0].formats() || s.streams[1].formats() || s.plain != nil || s.escape != 0
}

// classify returns the length and kind of the first piece of data.
func (st *Stream) classify(data []byte) (int, pieceKind) {
	if !st.session.findsTransfers() {
		return len(data), opaque
	}
	if st.jobs.Language() != "" {
		return len(data), fileData
	}
	// A direction that is not formatted is scanned too, since the other must let its receiver's answers through.
	tracker := &st.session.transfers
	found := tracker.Scan(st.direction, data)
	st.ownWork += tracker.TakeWork()
	if found.Started != transfer.None && (st.formats() || st.opposite().formats() && found.Started == transfer.Kermit) {
		st.reportAside(found.Started.String() + " file transfer")
		st.repeatLeadIn(found.Started)
	}
	switch {
	case found.Kind == transfer.Data:
		return found.Size, fileData
	case !st.formats(), found.Kind == transfer.Answer && st.output().RenderControls: // rendering would drop it
		return found.Size, opaque
	}
	return found.Size, st.textKind()
}

func (st *Stream) textKind() pieceKind {
	if st.binary() {
		return binaryText
	}
	return text
}

// repeatLeadIn sends the start of a header again where formatting spoils it. It was taken for text until the header was certain.
func (st *Stream) repeatLeadIn(protocol transfer.Protocol) {
	output := st.output()
	if st.formats() && (output.RenderControls || protocol == transfer.Kermit && output.Converts()) {
		st.push(piece{kind: fileData, bytes: st.session.transfers.LeadIn(st.direction)})
	}
}
