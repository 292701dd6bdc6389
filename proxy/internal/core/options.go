package core

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A sessionState is what the two directions share: the policy, the options in force, and any file transfer.
type sessionState struct {
	policy     *policy.Policy
	observer   Observer
	negotiator *negotiate.Negotiator
	transfers  transfer.Tracker
	notebook   *notebook // nil unless the session is traced
	agreements agreements

	hasFormatter    [2]bool                // by Direction; false once the receiver is gone
	suspended       [2]counters.Suspension // by Direction; only the reasons that are negotiated
	inPrintJob      [2]bool                // by Direction: its last data was part of one
	tunnelled       bool
	unheard         [2]bool // by End: its first bytes may yet show TLS or SSH
	foreign         bool    // the ends speak one of those, and no Telnet
	shared          bool    // the host is a shared console
	actsOnKeys      bool    // the client has an escape key, or does not speak Telnet
	warnedOfComPort bool
}

func newSessionState(p *policy.Policy, observer Observer, client Client) sessionState {
	return sessionState{
		policy: p, observer: observer, negotiator: negotiate.New(p), shared: client.Shared,
		hasFormatter: [2]bool{p.Outputs[0].Formats(), p.Outputs[1].Formats()},
		actsOnKeys:   client.Plain.hasWork() || client.Escape != 0,
		unheard:      [2]bool{client.Intercepted, client.Intercepted},
	}
}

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

func (s *sessionState) outcome(d policy.Direction, option codec.Option) policy.Outcome {
	return s.negotiator.Outcome(d, option, s.negotiator.SenderValue(d, option))
}

func (s *sessionState) binary(d policy.Direction) bool { return s.agreements.binary[d].on() }

func (s *sessionState) formats(d policy.Direction) bool {
	return s.hasFormatter[d] && s.suspended[d] == counters.NotSuspended
}

// followVerb follows a verb that is relayed.
func (s *sessionState) followVerb(from policy.End, verb codec.Command, option codec.Option) {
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
	}
	for d := range policy.Direction(2) {
		s.updateSuspension(d)
	}
}

func (s *sessionState) warnOfComPort() {
	if s.warnedOfComPort || !either(&s.agreements.comPort) {
		return
	}
	for d := range policy.Direction(2) {
		if output := &s.policy.Outputs[d]; output.FormatBinary && output.Formats() {
			s.warnedOfComPort = true
			s.observer.Warn("COM-PORT-OPTION (RFC 2217) is agreed, and binary: format keeps formatting: " +
				"firmware or other binary data will be corrupted. For that, use the policy default or transparent")
			return
		}
	}
}

func (s *sessionState) updateSuspension(d policy.Direction) {
	const cure = " is agreed; if it carries text, use policy: console, or set %s.binary to format"
	now, why, formatsBinary := counters.NotSuspended, "", s.policy.Outputs[d].FormatBinary
	switch {
	case either(&s.agreements.tn3270e) || s.binary(d) && either(&s.agreements.endOfRecord):
		now, why = counters.BlockMode, "block mode is on (TN3270E, or BINARY with END-OF-RECORD)"
	case s.binary(d) && !formatsBinary:
		now, why = counters.Binary, fmt.Sprintf("BINARY"+cure, d)
	case either(&s.agreements.comPort) && !formatsBinary:
		now, why = counters.ComPort, fmt.Sprintf("COM-PORT-OPTION (RFC 2217)"+cure, d)
	}
	if now != s.suspended[d] && now != counters.NotSuspended && s.hasFormatter[d] {
		s.transfers = transfer.Tracker{}
		if s.hasWork(d) {
			s.reportSuspension(d, now, why)
		}
	}
	s.suspended[d] = now
}

// hasWork is false for a direction that only negotiates options, and has been given no value for any.
func (s *sessionState) hasWork(d policy.Direction) bool {
	rest := s.policy.Outputs[d]
	for i, option := range codec.NAOOptions() {
		outcome := s.outcome(d, option)
		if outcome.Handler != policy.Proxy || !outcome.Value.IsSpecific() && !rest.Options[i].Auto {
			rest.Options[i].Mode = policy.Pass
		}
	}
	return rest.Formats()
}

func (s *sessionState) reportSuspension(d policy.Direction, reason counters.Suspension, why string) {
	s.observer.Suspended(reason, fmt.Sprintf("%s: %s", d, why))
}
