package core

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

const (
	maxOwnedPayload = 1 << 10
	windowPayload   = 4
	tlsFollows      = 1
	encryptStart    = 3
	// The host's AUTHENTICATION REPLY of type SSL has a byte of modifiers, and then ACCEPT.
	authReply, authSSL, sslAccept = 2, 7, 2
)

var (
	errNoRole = errors.New("it starts with neither DS nor DR")
	errCut    = errors.New("another command cut it short")
)

var watchedSubs = []codec.Option{codec.NAWS, codec.StartTLS, codec.Encrypt, codec.Authentication}

// A fate is what becomes of the subnegotiation that is being read.
type fate uint8

const (
	relayed   fate = iota
	undecided      // its first byte will tell which direction it concerns
	collected
	dropped
)

// A commandReader decides what becomes of one end's verbs and subnegotiations.
type commandReader struct {
	negotiation *negotiation
	flood       floodMeter
	payload     []byte // all of it if collected; the first few bytes if relayed
	from        policy.End
	fate        fate
}

// A commandSink takes what a command leaves in its sender's stream.
type commandSink interface {
	relay(kind pieceKind, wire []byte)
	// swallow is called for a command that is not relayed. If that command ended a relayed
	// subnegotiation, the receiver still needs to see an end.
	swallow()
	put(p piece)
	hint(hint nvt.Hint)
	charge(work int)
}

// relays is false inside a subnegotiation that the proxy keeps to itself.
func (r *commandReader) relays() bool { return r.fate == relayed }

// handle returns an error if the sender has broken a limit.
func (r *commandReader) handle(event codec.Event, now time.Duration, to commandSink) error {
	counts := false
	switch event.Kind {
	case codec.Negotiation:
		counts = r.handleVerb(event, to)
	case codec.SubBegin:
		r.beginSub(event, to)
	case codec.SubData:
		return r.continueSub(event, to)
	default:
		counts = r.endSub(event, to)
	}
	if counts {
		r.flood.count(now)
	}
	if r.flood.exceeded() {
		return fmt.Errorf("negotiation flood: the %s sent more than %d commands for owned options within a second",
			r.from, maxCommandsPerSecond)
	}
	return nil
}

// handleVerb reports whether the proxy had to act on the verb itself.
func (r *commandReader) handleVerb(event codec.Event, to commandSink) (counts bool) {
	n, verb, option := r.negotiation, event.Command, event.Option
	to.charge(negotiationWork)
	switch {
	case n.query.intercepts(r.from, event):
		r.trace(event, "a late answer to the proxy", to)
		to.swallow()
		return false
	case n.policy.Refuses(option):
		r.trace(event, "refused by the policy", to)
		to.swallow()
		if verb.Affirms() {
			n.say(negotiate.Message{To: r.from, Command: verb.Answer(false), Option: option})
		}
	case option == codec.NAWS && n.window.owned:
		r.trace(event, "owned by the proxy", to)
		to.swallow()
		n.answerWindow(r.from, verb)
	case n.negotiator.Owns(negotiate.VerbDirection(r.from, verb), option):
		r.trace(event, "owned by the proxy", to)
		to.swallow()
		n.answerVerb(r.from, verb, option, to)
	default:
		r.trace(event, "relayed", to)
		to.relay(command, event.Wire)
		n.overhearVerb(r.from, verb, option, to)
		return false
	}
	return true
}

func (r *commandReader) beginSub(event codec.Event, to commandSink) {
	n, option := r.negotiation, event.Option
	switch {
	case option == nvt.Hints && n.shared && r.from == policy.Host:
		r.fate = collected
	case n.shared && nvt.IsPrivate(option), n.policy.Refuses(option), n.query.intercepts(r.from, event):
		r.trace(event, "dropped", to)
		to.swallow()
		r.fate = dropped
	case option == codec.NAWS && n.window.owned:
		r.trace(event, "owned by the proxy", to)
		to.swallow()
		r.fate = collected
	case n.negotiator.Owns(policy.ToClient, option) || n.negotiator.Owns(policy.ToHost, option):
		r.fate = undecided
	default:
		r.trace(event, "relayed", to)
		to.relay(openCommand, event.Wire)
		if option.IsCompression() {
			n.tunnel("compression has started")
		}
	}
}

func (r *commandReader) continueSub(event codec.Event, to commandSink) error {
	if r.fate == undecided {
		r.decideSub(event.Option, codec.Role(event.Data[0]), to)
	}
	switch r.fate {
	case collected:
		if len(r.payload)+len(event.Data) > maxOwnedPayload {
			return fmt.Errorf("the %s sent a %s subnegotiation longer than the limit of 1 KiB", r.from, event.Option)
		}
		r.payload = append(r.payload, event.Data...)
	case relayed:
		to.relay(openCommand, event.Wire)
		r.watchSub(event)
	default:
	}
	return nil
}

func (r *commandReader) decideSub(option codec.Option, role codec.Role, to commandSink) {
	if role > codec.DS || r.negotiation.negotiator.Owns(negotiate.RoleDirection(r.from, role), option) {
		to.swallow()
		r.fate = collected
		return
	}
	begin := codec.Event{Kind: codec.SubBegin, Command: codec.SB, Option: option}
	r.trace(begin, "relayed", to)
	to.put(piece{kind: openCommand, bytes: codec.AppendEvent(nil, begin)})
	r.fate = relayed
}

// watchSub looks into the few relayed subnegotiations that change what the proxy does.
func (r *commandReader) watchSub(event codec.Event) {
	wanted := windowPayload + 1 - len(r.payload)
	if event.Option.IsNAO() {
		wanted = maxOwnedPayload - len(r.payload)
	} else if !slices.Contains(watchedSubs, event.Option) {
		return
	}
	r.payload = append(r.payload, event.Data[:min(len(event.Data), wanted)]...)
	payload := r.payload
	acceptsTLS := len(payload) >= 4 && payload[0] == authReply && payload[1] == authSSL && payload[3] == sslAccept
	switch {
	case event.Option == codec.Authentication && acceptsTLS:
		r.negotiation.tunnel("AUTHENTICATION has started TLS")
	case event.Option == codec.StartTLS && payload[0] == tlsFollows:
		r.negotiation.tunnel("START_TLS has started")
	case event.Option == codec.Encrypt && payload[0] == encryptStart:
		r.negotiation.tunnel("ENCRYPT has started")
	}
}

// endSub reports whether the proxy had to act on the subnegotiation itself.
func (r *commandReader) endSub(event codec.Event, to commandSink) (counts bool) {
	n, fate, payload := r.negotiation, r.fate, r.payload
	r.fate = relayed
	r.payload = nil
	to.charge(negotiationWork)
	switch {
	case fate == collected && event.Option == nvt.Hints:
		if len(payload) == 1 {
			to.hint(nvt.Hint(payload[0]))
		}
	case fate == collected && event.Option == codec.NAWS:
		if event.Kind == codec.SubEnd {
			n.overhearSub(r.from, event.Option, payload, to)
		}
		return true
	case fate == collected || fate == undecided:
		to.swallow()
		invalid := errCut
		if event.Kind == codec.SubEnd {
			invalid = n.answerValue(r.from, event.Option, payload, to)
		}
		if invalid != nil {
			r.trace(codec.Event{Command: codec.SB, Option: event.Option}, "dropped: "+invalid.Error(), to)
			n.observer.InvalidNegotiation(event.Option)
		}
		return true
	case fate == relayed && event.Kind == codec.SubEnd:
		to.relay(command, event.Wire)
		n.overhearSub(r.from, event.Option, payload, to)
	}
	return false
}

func (r *commandReader) trace(event codec.Event, fate string, to commandSink) {
	if observer := r.negotiation.observer; observer.Tracing() {
		to.charge(negotiationWork)
		observer.Trace(fmt.Sprintf("%s: %s %s, %s", r.from, event.Command, event.Option, fate))
	}
}
