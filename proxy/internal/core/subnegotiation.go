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

type fate uint8

const (
	relayed   fate = iota
	undecided      // its first byte will tell which direction it concerns
	collected
	dropped
)

// A subnegotiation is the one being read, if any.
type subnegotiation struct {
	fate    fate
	payload []byte // all of it if collected; the first few bytes if relayed
}

func (st *Stream) beginSub(event codec.Event) {
	s, option := st.session, event.Option
	switch {
	case option == nvt.Hints && s.shared && st.direction == policy.ToClient:
		st.sub.fate = collected
	case s.policy.Refuses(option) || s.query.intercepts(st.direction.Sender(), event):
		st.trace(event, "dropped")
		st.swallow()
		st.sub.fate = dropped
	case s.negotiator.Owns(policy.ToClient, option) || s.negotiator.Owns(policy.ToHost, option):
		st.sub.fate = undecided
	default:
		st.trace(event, "relayed")
		st.relay(openCommand, event.Wire)
		if option.IsCompression() {
			s.tunnel("compression has started")
		}
	}
}

func (st *Stream) continueSub(event codec.Event) error {
	if st.sub.fate == undecided {
		st.decideSub(event.Option, codec.Role(event.Data[0]))
	}
	switch st.sub.fate {
	case collected:
		if len(st.sub.payload)+len(event.Data) > maxOwnedPayload {
			return fmt.Errorf("the %s sent a %s subnegotiation longer than the limit of 1 KiB", st.direction.Sender(), event.Option)
		}
		st.sub.payload = append(st.sub.payload, event.Data...)
	case relayed:
		st.relay(openCommand, event.Wire)
		st.watchSub(event)
	default:
	}
	return nil
}

func (st *Stream) decideSub(option codec.Option, role codec.Role) {
	concerns := negotiate.RoleDirection(st.direction.Sender(), role)
	if role > codec.DS || st.session.negotiator.Owns(concerns, option) {
		st.swallow()
		st.sub.fate = collected
		return
	}
	begin := codec.Event{Kind: codec.SubBegin, Command: codec.SB, Option: option}
	st.trace(begin, "relayed")
	st.push(piece{kind: openCommand, bytes: codec.AppendEvent(nil, begin)})
	st.sub.fate = relayed
}

// watchSub looks into the few relayed subnegotiations that change what the proxy does.
func (st *Stream) watchSub(event codec.Event) {
	wanted := windowPayload + 1 - len(st.sub.payload)
	if event.Option.IsNAO() {
		wanted = maxOwnedPayload - len(st.sub.payload)
	} else if !slices.Contains(watchedSubs, event.Option) {
		return
	}
	st.sub.payload = append(st.sub.payload, event.Data[:min(len(event.Data), wanted)]...)
	payload := st.sub.payload
	switch first := payload[0]; {
	case event.Option == codec.Authentication && len(payload) >= 4 && first == authReply && payload[1] == authSSL && payload[3] == sslAccept:
		st.session.tunnel("AUTHENTICATION has started TLS")
	case event.Option == codec.StartTLS && first == tlsFollows:
		st.session.tunnel("START_TLS has started")
	case event.Option == codec.Encrypt && first == encryptStart:
		st.session.tunnel("ENCRYPT has started")
	}
}

func (st *Stream) endSub(event codec.Event, now time.Duration) error {
	sub := st.sub
	st.sub = subnegotiation{}
	st.ownWork += negotiationWork
	switch {
	case sub.fate == collected && event.Option == nvt.Hints:
		if len(sub.payload) == 1 {
			st.takeHint(nvt.Hint(sub.payload[0]))
		}
	case sub.fate == collected || sub.fate == undecided:
		st.swallow()
		invalid := errCut
		if event.Kind == codec.SubEnd {
			invalid = st.takeValue(event.Option, sub.payload)
		}
		if invalid != nil {
			st.trace(codec.Event{Command: codec.SB, Option: event.Option}, "dropped: "+invalid.Error())
			st.session.observer.InvalidNegotiation(event.Option)
		}
		return st.countCommand(now)
	case sub.fate == relayed && event.Kind == codec.SubEnd:
		st.relay(command, event.Wire)
		if window, ok := nvt.ParseWindow(sub.payload); ok && event.Option == codec.NAWS && st.direction == policy.ToHost {
			st.session.resize(window.Columns, window.Lines)
		}
		if event.Option.IsNAO() {
			st.overhearValue(event.Option, sub.payload)
		}
	}
	return nil
}
