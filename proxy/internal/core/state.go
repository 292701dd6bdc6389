package core

import "github.com/naoproxy/naoproxy/proxy/internal/transfer"

// A State is what a stream is doing.
type State struct {
	Activity string
	Aside    string // why formatting stands aside, if it does
	Held     int    // bytes
}

var asideReasons = [...]string{forBinary: "BINARY", forComPort: "COM-PORT-OPTION", forBlockMode: "block mode"}

// State returns what the stream is doing now.
func (st *Stream) State() State {
	f := st.formatter
	state := State{Activity: "unchanged", Aside: st.whyAside()}
	holds := st.queue.front() != nil || f != nil && f.Pending()
	switch {
	case holds && f != nil && f.Held() && f.Pausing():
		state.Activity = "paused"
	case holds && f != nil && f.Held() && f.DelayedUntil() == 0:
		state.Activity = "waiting"
	case holds && (st.pacer != nil || f != nil && f.Held()):
		state.Activity = "pacing"
	case state.Aside != "":
		state.Activity = "standing aside"
		holds = false
	case f != nil:
		state.Activity = "formatting"
		holds = false
	default:
		holds = false
	}
	if holds {
		state.Held = st.queue.bytes() + len(st.input)
	}
	if holds && f != nil {
		state.Held += f.Buffered()
	}
	return state
}

func (st *Stream) whyAside() string {
	switch protocol := st.session.transfers.Protocol(st.direction); {
	case st.formatter == nil:
		return ""
	case st.session.tunnelled:
		return "encryption or compression"
	case st.aside != formatting:
		return asideReasons[st.aside]
	case st.jobs.Language() != "":
		return st.jobs.Language() + " print job"
	case protocol != transfer.None:
		return protocol.String() + " file transfer"
	}
	return st.formatter.StandsAside()
}
