package core

import (
	"bytes"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// An intake decodes one direction. It gives data to its data path, and commands to its command reader.
type intake struct {
	input    []byte // the caller's, not yet decoded
	data     dataPath
	commands commandReader
	decoder  codec.Decoder

	inputEnded bool // anything that is fed after that is ignored
	endQueued  bool
}

func newIntake(n *negotiation, d policy.Direction, back feedback, client Client) intake {
	return intake{
		data: newDataPath(n.outputs[d], back, client), commands: commandReader{negotiation: n, from: d.Sender()},
	}
}

func (in *intake) feed(src []byte, urgent bool, waited time.Duration) {
	if in.inputEnded {
		return
	}
	in.input = src
	in.data.silence += waited
	in.commands.flood.wait(waited)
	if urgent {
		in.data.mark = uint8(in.decoder.Buffered()) + 1
	}
}

// startStep sets the time by which data and commands are judged in this step.
func (in *intake) startStep(now time.Duration) {
	in.data.now = now
	in.commands.flood.step(now)
}

func (in *intake) hasInput() bool { return len(in.input) > 0 }

// releaseInput is for an idle stream, which must not keep the caller's buffer alive.
func (in *intake) releaseInput() { in.input = nil }

// owesEnd reports whether all input has been read, and its end has yet to be queued.
func (in *intake) owesEnd() bool { return in.inputEnded && !in.endQueued && !in.hasInput() }

func (in *intake) sender() senderState {
	awaitsPause := in.data.gate.awaitsPause() || in.data.escape.awaitsPause()
	return senderState{silence: in.data.silence, hasInput: in.hasInput(), awaitsPause: awaitsPause}
}

// readEvent decodes one event and queues what it gives for the receiver.
func (in *intake) readEvent() (err error) {
	path := &in.data
	if from := in.commands.from; path.state().unheard[from] {
		in.commands.negotiation.judgeFirstBytes(from, in.input)
	}
	if path.state().tunnelled && in.commands.relays() {
		in.readTunnelled()
		return nil
	}
	if in.decoder.Buffered() == 0 && in.commands.relays() && path.relaysUnseen() && in.readWireData() {
		return nil
	}
	event, n := in.decoder.Next(in.input[:min(len(in.input), maxPiece)])
	rest := in.input[n:]
	path.charge(eventWork + n/bytesPerWork)
	switch event.Kind {
	case codec.NoEvent:
		in.input = rest
		return nil
	case codec.Data:
		unused := len(event.Data) - path.handleData(event.Data, len(rest) == 0)
		rest = in.input[n-unused:]
	case codec.Signal:
		path.handleSignal(event)
	default:
		err = in.commands.handle(event, path.now, path)
	}
	in.input = rest
	path.mark = 0
	return err
}

// readWireData reads all data up to the next command as one piece. Otherwise each doubled IAC would be an event.
func (in *intake) readWireData() (found bool) {
	const iac = byte(codec.IAC)
	n, doubled := 0, 0
	for {
		i := bytes.IndexByte(in.input[n:], iac)
		if i < 0 {
			n = len(in.input)
			break
		}
		n += i
		if n+1 == len(in.input) || in.input[n+1] != iac {
			break
		}
		n += 2
		doubled++
	}
	if n > 0 {
		in.data.handleWireData(in.input[:n])
		in.data.charge(doubled + n/bytesPerWork)
		in.input = in.input[n:]
	}
	return n > 0
}

func (in *intake) readTunnelled() {
	path, n := &in.data, len(in.input)
	if state := path.state(); state.observer.Tracing() && state.policy.IsTransparent() {
		n = min(n, maxTraced)
		in.traceOnly(in.input[:n])
	} else if partial := in.decoder.Flush(); len(partial) > 0 {
		path.put(piece{kind: undecoded, bytes: partial})
	}
	path.put(piece{kind: undecoded, bytes: in.input[:n], urgent: path.mark > 0})
	in.input = in.input[n:]
	path.mark = 0
}

// traceOnly decodes input that is relayed undecoded, so that its negotiation can be logged.
func (in *intake) traceOnly(rest []byte) {
	for len(rest) > 0 {
		in.data.charge(eventWork)
		event, n := in.decoder.Next(rest)
		rest = rest[n:]
		if event.Kind == codec.Negotiation || event.Kind == codec.SubBegin {
			in.commands.trace(event, "relayed", &in.data)
		}
	}
}

func (in *intake) queueEnd() {
	in.endQueued = true
	in.data.handleEnd()
	state := in.data.state()
	onlyTraced := state.tunnelled && state.policy.IsTransparent()
	if partial := in.decoder.Flush(); len(partial) > 0 && in.commands.relays() && !onlyTraced {
		in.data.put(piece{kind: openCommand, bytes: partial})
	}
}

// dismiss drops all further input. It reports whether the end of the input had yet to be queued.
func (in *intake) dismiss() (wasOpen bool) {
	in.input = nil
	in.inputEnded = true
	in.data.gate = jobGate{}
	in.data.swallow()
	return !in.endQueued
}
