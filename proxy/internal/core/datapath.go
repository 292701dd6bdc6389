package core

import (
	"bytes"
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A dataPath takes an intake's data through the escape reader, the key reader and the print-job gate,
// and queues it as classified pieces. Commands join it at the gate, so that they keep their order.
type dataPath struct {
	out     *output
	back    feedback
	plain   *plainClient  // nil unless the sender is a client that does not speak Telnet
	escape  *escapeReader // nil unless the sender is a client with an escape key
	gate    jobGate
	now     time.Duration
	silence time.Duration // spent waiting for the sender since its last data
	keys    keyReader
	paste   paste

	commandKey byte // for the console, if hasCommand
	hasCommand bool
	mark       uint8 // how far into the next event the urgent byte is; zero if none
	inHistory  bool  // the input is a shared console's old output
	synching   bool  // data is dropped until the Data Mark
	relayOpen  bool  // the last thing relayed left a subnegotiation open
}

func newDataPath(out *output, back feedback, client Client) dataPath {
	p := dataPath{out: out, back: back}
	if out.direction == policy.ToHost {
		if client.Escape != 0 {
			p.escape = &escapeReader{escape: client.Escape, stripsParity: out.rules().StripHighBit}
		}
		if client.Plain.hasWork() {
			p.plain = &plainClient{PlainClient: client.Plain}
		}
	}
	return p
}

func (p *dataPath) state() *sessionState { return p.out.state }

func (p *dataPath) charge(work int) { p.out.charge(work) }

// relaysUnseen reports whether data that comes now would be neither changed, counted, held nor looked into.
func (p *dataPath) relaysUnseen() bool {
	isPlain := !p.relayOpen && p.mark == 0 && !p.synching && !p.gate.holds() && !p.keys.swallowed &&
		!p.paste.isRevoked
	return isPlain && !p.state().findsTransfers() && !p.out.isPaced() && p.back.isEmpty() && !p.back.wantsKeys()
}

func (p *dataPath) setSynching(ahead bool) {
	p.synching = ahead && !p.state().tunnelled
	if p.synching {
		p.out.dropHeld()
	}
}

// pause says that the sender has been silent for a moment.
func (p *dataPath) pause() {
	silence := p.silence
	p.escape.flush(p)
	p.silence = silence
	p.gate.pause(p)
}

// takeCommand returns the private subnegotiation for a command that the client has given, or nil.
func (p *dataPath) takeCommand() []byte {
	if !p.hasCommand {
		return nil
	}
	p.hasCommand = false
	return nvt.AppendCommand(nil, p.commandKey)
}

func (p *dataPath) handleWireData(wire []byte) {
	p.paste.add(len(wire), p.silence)
	p.queuePiece(piece{kind: wireData, bytes: wire})
	p.silence = 0
	p.keys = keyReader{}
}

// handleData stops after a command for the console, and returns how much it has used.
func (p *dataPath) handleData(data []byte, endsRead bool) (used int) {
	p.state().transfers.Wait(p.out.direction, p.silence, p.now)
	if p.silence >= transfer.LongSilence {
		p.put(piece{kind: longSilence})
	}
	p.out.expireDiscard(p.now)
	p.paste.add(len(data), p.silence)
	if p.keys.wait(p.silence) {
		p.out.keyGap()
	}
	if used = len(data); p.escape != nil {
		used = p.escape.read(data, p)
	} else {
		p.typed(data)
	}
	if endsRead {
		p.gate.endOfRead(p)
	}
	p.silence = 0
	return used
}

func (p *dataPath) handleSignal(event codec.Event) {
	switch event.Command {
	case codec.DM:
		p.put(piece{kind: dataMark})
		p.synching = false
	case codec.IP, codec.AO:
		p.back.typed([]byte{ascii.ETX}, p.now) // it ends typing as Ctrl-C does
		p.discardOpposite()
		p.back.expectSynch()
	case codec.BRK:
		p.back.typed([]byte{ascii.ETX}, p.now)
		p.back.expectSynch()
	}
	p.relay(command, event.Wire)
}

func (p *dataPath) handleEnd() {
	p.put(piece{kind: streamEnd})
	p.back.endWaiting()
}

// inFile implements [escapeSink].
func (p *dataPath) inFile() bool {
	p.charge(eventWork)
	return p.gate.inJob(p) || p.state().transfers.MayBeData(p.out.direction)
}

// command implements [escapeSink].
func (p *dataPath) command(key, last byte) {
	p.charge(eventWork)
	p.commandKey, p.hasCommand = key, true
	p.paste.hearCommand()
	p.put(piece{kind: command}) // so that a word which the formatter holds goes first
	if key == nvt.Quit {
		p.back.dropHeld()
		p.back.endWaiting()
	}
	p.keys.swallowRest(last, p.out.rules())
	p.silence = 0
}

// typed shows data to the opposite direction as keys, and passes it on.
func (p *dataPath) typed(data []byte) {
	if p.paste.isRevoked {
		p.silence = 0
		return
	}
	if reportSize(data, p.out.direction.Sender()) < len(data) {
		p.back.typed(data, p.now)
	}
	// What comes before a key that acts on the output is queued first, since it may start a transfer.
	back := &p.state().policy.Outputs[p.out.direction.Opposite()]
	for i := 0; (back.DiscardOn != "" || back.XonXoff) && i < len(data); i++ {
		switch key := withoutParity(data[i], p.out.rules()); {
		case strings.IndexByte(back.DiscardOn, key) >= 0:
			p.readKeys(data[:i])
			p.discardOpposite()
			data, i = data[i:], 0
			p.charge(eventWork)
		case back.XonXoff && (key == xoff || key == xon):
			p.readKeys(data[:i])
			p.controlFlow(key == xoff)
			p.relayKeys(data[i : i+1]) // it is no key for a pause, which would swallow it
			data, i = data[i+1:], -1
			p.charge(eventWork)
		}
	}
	if !p.back.isEmpty() && bytes.IndexByte(data, ascii.ETX) >= 0 {
		p.back.expectSynch()
	}
	p.readKeys(data)
	p.silence = 0
}

func withoutParity(b byte, rules *policy.Output) byte {
	if rules.StripHighBit {
		return b & ascii.DEL
	}
	return b
}

const xon, xoff = 0x11, 0x13

// carriesKeys is false in a file or a print job, where any byte may look like a key.
func (p *dataPath) carriesKeys() bool {
	s := p.state()
	return !s.inTransfer(policy.ToClient) && !s.inTransfer(policy.ToHost) && p.gate.language() == ""
}

func (p *dataPath) discardOpposite() {
	if p.carriesKeys() {
		p.back.discard(p.now)
	}
}

// controlFlow resumes at any time, so that output which was stopped just before a file cannot stay so.
func (p *dataPath) controlFlow(stop bool) {
	s, back := p.state(), p.out.direction.Opposite()
	if !stop || p.carriesKeys() && s.formats(back) && !s.inPrintJob[back] {
		p.back.setStopped(stop)
	}
}

func (p *dataPath) readKeys(data []byte) {
	if len(data) == 0 {
		return
	}
	p.charge(p.keys.read(data, p.out.direction.Sender(), p.out.rules(), p.back, p.relayKeys))
}

func (p *dataPath) relayKeys(keys []byte) {
	if len(keys) > 0 && !p.synching {
		p.charge(len(keys) / bytesPerWork)
		p.gate.write(keys, p)
	}
}

// jobRules implements [jobSink].
func (p *dataPath) jobRules() (rules *policy.Output, mayStart bool) {
	s, d := p.state(), p.out.direction
	switch {
	case s.formats(d):
		rules = p.out.rules()
	case p.plain != nil:
		rules = &unformatted
	}
	return rules, !p.inHistory && !s.inTransfer(d)
}

// jobStarted implements [jobSink].
func (p *dataPath) jobStarted(language string) {
	if s, d := p.state(), p.out.direction; s.formats(d) {
		s.reportSuspension(d, counters.PrintJob, language+" print job")
	}
}

// queueData implements [jobSink].
func (p *dataPath) queueData(data []byte, inPrintJob bool) {
	s, d := p.state(), p.out.direction
	for len(data) > 0 && !p.synching {
		s.inPrintJob[d] = inPrintJob
		c := s.classify(d, data, inPrintJob)
		p.charge(int(s.transfers.TakeWork()))
		if len(c.leadIn) > 0 {
			p.out.push(piece{kind: fileData, bytes: c.leadIn})
		}
		framed := data[:c.size]
		if p.plain != nil {
			echoed := len(p.plain.echo)
			framed = p.plain.frame(framed, plainConditions{
				silence: p.silence, hostEchoes: s.agreements.echo.on(), binary: s.binary(d), inFile: c.kind == fileData,
			})
			p.charge(len(p.plain.echo) - echoed)
		}
		p.out.pushData(piece{kind: c.kind, bytes: framed, urgent: p.mark > 0})
		data = data[c.size:]
	}
}

// queuePiece implements [jobSink].
func (p *dataPath) queuePiece(next piece) { p.out.push(next) }

// put implements [commandSink].
func (p *dataPath) put(next piece) {
	p.escape.flush(p)
	p.gate.put(next, p)
}

// relay implements [commandSink]. It keeps the urgent mark on the byte that had it.
func (p *dataPath) relay(kind pieceKind, wire []byte) {
	p.relayOpen = kind == openCommand
	if mark := int(p.mark); mark > 0 && mark < len(wire) {
		p.put(piece{kind: openCommand, bytes: wire[:mark], urgent: true})
		wire = wire[mark:]
		p.mark = 0
	}
	p.put(piece{kind: kind, bytes: wire, urgent: p.mark > 0})
}

var subEnd = codec.AppendEvent(nil, codec.Event{Kind: codec.SubEnd})

// swallow implements [commandSink].
func (p *dataPath) swallow() {
	p.mark = 0
	if p.relayOpen {
		p.relay(command, subEnd)
	}
}

// hint implements [commandSink].
func (p *dataPath) hint(hint nvt.Hint) {
	p.put(piece{kind: consoleHint, hint: hint})
	p.inHistory = hint&nvt.InHistory != 0
	if hint&nvt.Restart != 0 {
		p.state().transfers = transfer.Tracker{}
	}
}
