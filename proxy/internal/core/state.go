package core

import (
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A State is what a stream is doing.
type State struct {
	Activity     string
	WhySuspended string // why formatting is suspended, if it is
	Held         int    // bytes
}

var suspensionNames = [...]string{
	counters.Binary: "BINARY", counters.ComPort: "COM-PORT-OPTION", counters.BlockMode: "block mode",
}

// describe returns what the output is doing. PrintJob is the language of any job in progress, and undecoded counts the
// bytes that have been read but not yet decoded.
func (o *output) describe(printJob string, undecoded int) State {
	f := o.formatter
	state := State{Activity: o.whyHeld(), WhySuspended: o.whySuspended(printJob)}
	switch {
	case state.Activity != "":
		state.Held = o.queue.bytes() + undecoded
		if f != nil {
			state.Held += f.Buffered()
		}
	case state.WhySuspended != "":
		state.Activity = "suspended"
	case f != nil:
		state.Activity = "formatting"
	default:
		state.Activity = "unchanged"
	}
	return state
}

func (o *output) whyHeld() string {
	f := o.formatter
	formatterStopped := f != nil && f.Held()
	switch {
	case o.stopped:
		return "stopped"
	case o.isEmpty() && (f == nil || !f.Pending()):
	case formatterStopped && f.Pausing():
		return "paused"
	case o.awaitsKey():
		return "waiting"
	case formatterStopped || o.isPaced() || o.sizeDue != 0:
		return "pacing"
	}
	return ""
}

func (o *output) whySuspended(printJob string) string {
	s := o.state
	switch protocol := s.transfers.Protocol(o.direction); {
	case o.formatter == nil:
		return ""
	case s.tunnelled:
		return "encryption or compression"
	case s.suspended[o.direction] != counters.NotSuspended:
		return suspensionNames[s.suspended[o.direction]]
	case printJob != "":
		return printJob + " print job"
	case protocol != transfer.None:
		return protocol.String() + " file transfer"
	}
	return o.formatter.WhySuspended()
}
