package core

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// A negotiation applies what either end says about an option: it updates the session's state, sends the proxy's
// replies, and informs both outputs. Where a method takes a commandSink, it is that of the end that sent the command.
type negotiation struct {
	sessionState
	outputs [2]*output     // by Direction
	query   *TerminalQuery // nil unless the client still owes an answer
	window  windowOption
}

// say queues what the proxy itself says. It goes out at the next event boundary, ahead of held data.
func (n *negotiation) say(messages ...negotiate.Message) {
	for _, message := range messages {
		if !n.tunnelled && n.outputs[message.To.Receives()].reply(message.Append(nil)) && n.observer.Tracing() {
			n.observer.Trace(fmt.Sprintf("proxy to %s: %s", message.To, message))
		}
	}
}

// tunnel makes the session relay raw bytes from now on, with no decoding and no additions. A shared console never
// agrees to an option that needs this.
func (n *negotiation) tunnel(why string) {
	if n.shared {
		return
	}
	n.tunnelled = true
	n.notebook.note(Tunnelled)
	for _, out := range n.outputs {
		out.startTunnel()
	}
	n.observer.Suspended(counters.Tunnel, why+", so the rest of the session is tunnelled")
}

// answerVerb acts on a verb for an option that the proxy owns.
func (n *negotiation) answerVerb(from policy.End, verb codec.Command, option codec.Option, to commandSink) {
	d := negotiate.VerbDirection(from, verb)
	before := n.outcome(d, option)
	n.say(n.negotiator.Verb(from, verb, option)...)
	n.applyChange(from, d, option, to)
	n.traceChange(d, option, before)
}

// overhearVerb follows a verb that is relayed.
func (n *negotiation) overhearVerb(from policy.End, verb codec.Command, option codec.Option, to commandSink) {
	endsWindow := from == policy.Client && verb == codec.WONT || from == policy.Host && verb == codec.DONT
	if option == codec.NAWS && endsWindow {
		n.resize(nvt.Window{})
	}
	n.followVerb(from, verb, option)
	// A host that does not echo has no line editor at work.
	if f := n.outputs[policy.ToClient].formatter; f != nil && option == codec.Echo &&
		!n.agreements.echo.said[policy.Host] {
		f.SetTyping(0)
	}
	if d := negotiate.VerbDirection(from, verb); option.IsNAO() && n.hasFormatter[d] {
		n.negotiator.Verb(from, verb, option)
		n.applyChange(from, d, option, to)
	}
}

func parseValue(option codec.Option, payload []byte) (codec.Role, codec.Value, error) {
	if len(payload) == 0 || codec.Role(payload[0]) > codec.DS {
		return 0, codec.Value{}, errNoRole
	}
	value, err := codec.ParseValue(option, payload[1:])
	return codec.Role(payload[0]), value, err
}

// answerValue acts on the whole payload of an owned subnegotiation, and returns why it could not.
func (n *negotiation) answerValue(from policy.End, option codec.Option, payload []byte, to commandSink) error {
	role, value, err := parseValue(option, payload)
	if err != nil {
		return err
	}
	d := negotiate.RoleDirection(from, role)
	before := n.outcome(d, option)
	messages, err := n.negotiator.Value(from, role, option, value)
	if err != nil {
		return err
	}
	if n.observer.Tracing() {
		said := negotiate.Message{Command: codec.SB, Option: option, Role: role, Value: value}
		n.observer.Trace(fmt.Sprintf("%s: %s, owned by the proxy", from, said))
	}
	n.say(messages...)
	n.applyChange(from, d, option, to)
	n.traceChange(d, option, before)
	return nil
}

// overhearSub records a window size or a NAO value that is relayed between the ends, since the proxy's own work may
// depend on it.
func (n *negotiation) overhearSub(from policy.End, option codec.Option, payload []byte, to commandSink) {
	if window, ok := nvt.ParseWindow(payload); ok && option == codec.NAWS && from == policy.Client {
		n.resize(window)
	}
	if !option.IsNAO() {
		return
	}
	role, value, err := parseValue(option, payload)
	if d := negotiate.RoleDirection(from, role); err == nil && n.hasFormatter[d] {
		_, _ = n.negotiator.Value(from, role, option, value) // a passed option gives neither messages nor errors
		n.applyChange(from, d, option, to)
	}
}

// applyChange applies a sender's change from its place in the stream, and a receiver's at once.
func (n *negotiation) applyChange(from policy.End, d policy.Direction, option codec.Option, to commandSink) {
	if from == d.Sender() {
		to.put(piece{kind: senderValue, option: option, value: new(n.negotiator.SenderValue(d, option))})
	} else {
		n.outputs[d].reassign()
	}
	if option == codec.NAOL || option == codec.NAOP {
		n.showWindow()
	}
}

func (n *negotiation) traceChange(d policy.Direction, option codec.Option, before policy.Outcome) {
	if after := n.outcome(d, option); after != before && n.observer.Tracing() {
		n.observer.Trace(fmt.Sprintf("%s %s: handler is the %s, value %s, because %s",
			d, policy.Key(option), after.Handler.Name(d), after.Value, n.negotiator.Why(d, option)))
	}
}

// open says what the proxy asks for by itself.
func (n *negotiation) open() {
	n.say(n.negotiator.Open()...)
	if n.window.owned && n.policy.UsesWindow() {
		n.send(policy.Client, n.window.askClient())
		if out := n.outputs[policy.ToClient]; out.rules().Setting(codec.NAOL).Auto ||
			out.rules().Setting(codec.NAOP).Auto {
			out.sizeDue = fromFirstStep
		}
	}
}

func (n *negotiation) send(to policy.End, wire []byte) {
	if len(wire) > 0 && !n.tunnelled {
		n.outputs[to.Receives()].reply(wire)
	}
}

// answerWindow acts on a verb for NAWS, while the proxy owns that.
func (n *negotiation) answerWindow(from policy.End, verb codec.Command) {
	for to, wire := range n.window.answer(from, verb) {
		n.send(policy.End(to), wire)
	}
	if from == policy.Client && verb == codec.WONT {
		n.resize(nvt.Window{})
	}
	n.showWindow()
}

func (n *negotiation) setKnownWindow(columns, lines uint16) {
	n.window.known = nvt.Window{Columns: columns, Lines: lines}
	n.showWindow()
}

// showWindow tells the host and the formatter of any change in the window, or in what limits it.
func (n *negotiation) showWindow() {
	if n.window.owned {
		var sizes policy.Outcomes
		for _, option := range [...]codec.Option{codec.NAOL, codec.NAOP} {
			sizes[option.NAOIndex()] = n.outcome(policy.ToClient, option)
		}
		n.send(policy.Host, n.window.tellHost(nvt.WindowOf(&sizes)))
	}
	out := n.outputs[policy.ToClient]
	out.setWindow(n.window.negotiated, n.window.drawnFor())
	if n.window.limits && out.toldColumns != n.window.told.Columns {
		out.toldColumns = n.window.told.Columns
		out.reassign()
	}
}

func (n *negotiation) resize(window nvt.Window) {
	n.window.negotiated, n.outputs[policy.ToClient].sizeDue = window, 0
	n.say(n.negotiator.Resize(window.Columns, window.Lines)...)
	n.showWindow()
	for _, out := range n.outputs {
		out.reassign()
	}
}
