package core

import (
	"bytes"
	"fmt"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// takeEvent decodes one event and queues what it gives for the receiver.
func (st *Stream) takeEvent(now time.Duration) (err error) {
	if st.session.tunnelled && st.sub.fate == relayed {
		st.flushJobStart()
		st.takeTunnelled()
		return nil
	}
	if st.relaysDataUnseen() && st.takeWireData() {
		return nil
	}
	event, n := st.decoder.Next(st.input[:min(len(st.input), maxPiece)])
	st.input = st.input[n:]
	st.ownWork += eventWork + uint64(n)/bytesPerWork
	if len(st.behindStart) >= maxBehindStart || event.Command == codec.DM || event.Kind == codec.SubData && len(event.Data) > maxOwnedPayload {
		st.flushJobStart()
	}
	switch event.Kind {
	case codec.NoEvent:
		return nil
	case codec.Data:
		st.takeData(event.Data, now)
	case codec.Signal:
		st.takeSignal(event, now)
	case codec.Negotiation:
		err = st.takeVerb(event, now)
	case codec.SubBegin:
		st.beginSub(event)
	case codec.SubData:
		err = st.continueSub(event)
	case codec.SubEnd, codec.SubCut:
		err = st.endSub(event, now)
	}
	st.mark = 0
	return err
}

// relaysDataUnseen reports whether data that comes now would be neither changed, counted, held nor looked into.
func (st *Stream) relaysDataUnseen() bool {
	other := st.opposite()
	betweenCommands := st.decoder.Buffered() == 0 && st.sub.fate == relayed && !st.relayOpen
	return !st.session.findsTransfers() && !st.jobs.Holds() && betweenCommands && st.mark == 0 && !st.synching && st.pacer == nil &&
		!st.keys.swallowed && other.queue.front() == nil && (other.formatter == nil || !other.formatter.WantsKeys())
}

// takeWireData takes all data up to the next command as one piece, where each doubled IAC would otherwise be an event.
func (st *Stream) takeWireData() (took bool) {
	const iac = byte(codec.IAC)
	n := 0
	for {
		i := bytes.IndexByte(st.input[n:], iac)
		if i < 0 {
			n = len(st.input)
			break
		}
		n += i
		if n+1 == len(st.input) || st.input[n+1] != iac {
			break
		}
		n += 2
		st.ownWork++
	}
	if n > 0 {
		st.push(piece{kind: wireData, bytes: st.input[:n]})
		st.input = st.input[n:]
		st.silence = 0
		st.keys = keyReader{}
		st.ownWork += uint64(n) / bytesPerWork
	}
	return n > 0
}

func (st *Stream) takeTunnelled() {
	n := len(st.input)
	if st.session.observer.Tracing() && st.session.policy.IsTransparent() {
		n = min(n, maxTraced)
		st.traceOnly(st.input[:n])
	} else if partial := st.decoder.Flush(); len(partial) > 0 {
		st.push(piece{kind: command, bytes: partial})
	}
	st.push(piece{kind: command, bytes: st.input[:n], urgent: st.mark > 0})
	st.input = st.input[n:]
	st.mark = 0
}

// traceOnly decodes input that is relayed undecoded, so that its negotiation can be logged.
func (st *Stream) traceOnly(rest []byte) {
	for len(rest) > 0 {
		st.ownWork += eventWork
		event, n := st.decoder.Next(rest)
		rest = rest[n:]
		if event.Kind == codec.Negotiation || event.Kind == codec.SubBegin {
			st.trace(event, "relayed")
		}
	}
}

func (st *Stream) takeEnd() {
	st.flushJobStart()
	if st.discarder.overruns() {
		st.endDiscard()
	}
	st.endQueued = true
	st.push(piece{kind: streamEnd})
	traced := st.session.tunnelled && st.session.policy.IsTransparent()
	if partial := st.decoder.Flush(); len(partial) > 0 && st.sub.fate == relayed && !traced {
		st.push(piece{kind: openCommand, bytes: partial})
	}
	st.opposite().endWaiting()
}

func (st *Stream) takeSignal(event codec.Event, now time.Duration) {
	switch event.Command {
	case codec.DM:
		st.dropHeld()
		st.synching = false
	case codec.IP, codec.AO:
		st.opposite().discard(now)
		st.opposite().interrupt()
	case codec.BRK:
		st.opposite().interrupt()
	}
	st.relay(command, event.Wire)
}

func (st *Stream) interrupt() {
	if st.queue.front() != nil && !st.interrupted {
		st.interrupted = true
		st.needsStep = true
	}
}

func (st *Stream) takeData(data []byte, now time.Duration) {
	st.session.transfers.Wait(st.direction, st.silence, now)
	if st.silence >= transfer.LongSilence {
		st.jobs.Silence()
	}
	if st.discarder.overruns() && now >= st.discarder.until {
		st.endDiscard()
	}
	if st.direction == policy.ToHost && st.session.escape != 0 {
		st.takeAroundEscapes(data, now)
	} else {
		st.takeForReceiver(data, now)
	}
	if len(st.input) == 0 && st.jobs.EndsInALine() {
		st.flushJobStart()
	}
	st.silence = 0
}

// takeForReceiver shows data to the opposite direction as keys, and queues it.
func (st *Stream) takeForReceiver(data []byte, now time.Duration) {
	other := st.opposite()
	if other.formatter != nil {
		other.formatter.Typed()
	}
	// What comes before an interrupt is queued first, since it may start a transfer.
	for i := 0; other.discarder != nil && i < len(data); i++ {
		if other.discardsOn(data[i]) {
			if i > 0 {
				st.queueData(st.takeKeys(data[:i]))
			}
			other.discard(now)
			data = data[i:]
			i = 0
			st.ownWork += eventWork
		}
	}
	if other.queue.front() != nil && bytes.IndexByte(data, ascii.ETX) >= 0 {
		other.interrupt()
	}
	st.queueData(st.takeKeys(data))
}

func (st *Stream) queueData(data []byte) {
	for len(data) > 0 && !st.synching {
		data = data[st.queueAroundJob(data):]
	}
}

func (st *Stream) queuePieces(data []byte) {
	for len(data) > 0 && !st.synching {
		n, kind := st.classify(data)
		framed := data[:n]
		if st.plain() != nil {
			framed = st.takePlain(framed, kind == fileData)
		}
		if len(framed) > 0 && (st.discarder == nil || st.discarder.note(kind, framed)) {
			st.push(piece{kind: kind, bytes: framed, urgent: st.mark > 0})
		}

		data = data[n:]
	}
}

// relay queues the bytes of a command, keeping the urgent mark on the byte that had it.
func (st *Stream) relay(kind pieceKind, wire []byte) {
	st.relayOpen = kind == openCommand
	if mark := int(st.mark); mark > 0 && mark < len(wire) {
		st.push(piece{kind: openCommand, bytes: wire[:mark], urgent: true})
		wire = wire[mark:]
		st.mark = 0
	}
	st.push(piece{kind: kind, bytes: wire, urgent: st.mark > 0})
}

var subEnd = codec.AppendEvent(nil, codec.Event{Kind: codec.SubEnd})

// swallow is called for a command that is not relayed. If that command was what
// ended a relayed subnegotiation, the receiver still needs to see an end.
func (st *Stream) swallow() {
	st.mark = 0
	if st.relayOpen {
		st.relay(command, subEnd)
	}
}

func (st *Stream) push(p piece) {
	if !st.closed && !st.delay(p) {
		st.queue.push(p)
	}
}

func (st *Stream) trace(event codec.Event, fate string) {
	if observer := st.session.observer; observer.Tracing() {
		st.ownWork += negotiationWork
		observer.Trace(fmt.Sprintf("%s: %s %s, %s", st.direction.Sender(), event.Command, event.Option, fate))
	}
}
