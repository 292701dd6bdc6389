package core

import (
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/printjob"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// takeHint acts on a shared console's hint as far as it concerns the input, and queues it for the formatter.
func (st *Stream) takeHint(hint nvt.Hint) {
	st.flushJobStart()
	st.inHistory = hint&nvt.InHistory != 0
	if hint&nvt.Restart != 0 {
		st.session.transfers = transfer.Tracker{}
		st.jobs = printjob.Finder{}
	}
	st.push(piece{kind: consoleHint, hint: hint})
}

func (st *Stream) applyHint(hint nvt.Hint) {
	st.hint = hint
	if f := st.formatter; f != nil {
		f.SuspendWaiting(hint&nvt.InHistory != 0)
		if hint&nvt.Restart != 0 {
			f.Restart()
		}
	}
	st.reassign()
}

// Dismiss ends the session's work. Nothing more goes to the host, and the client gets only a last line, which may be empty.
func (s *Session) Dismiss(line string) {
	s.streams[policy.ToHost].Abandon()
	st := &s.streams[policy.ToClient]
	if st.endQueued || st.dismissed {
		line = ""
	}
	st.dismissed = true
	st.input = nil
	st.inputEnded = true
	st.jobs = printjob.Finder{}
	st.behindStart = nil
	st.discarder = nil
	st.dropHeld()
	st.endWaiting()
	st.swallow()
	isEncrypted := s.tunnelled && !s.policy.IsTransparent()
	switch {
	case line == "" || isEncrypted:
	case st.formats():
		st.pushText([]byte(line))
	default:
		st.push(piece{kind: opaque, bytes: []byte(line), owned: true})
	}
}
