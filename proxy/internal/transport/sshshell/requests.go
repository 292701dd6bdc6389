package sshshell

import (
	"encoding/binary"
	"io"
	"math"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
)

const onlyAShell = "naoproxy gives one shell, and no commands, subsystems or forwarding"

// serveChannels accepts the first session, and refuses all else for as long as the connection lasts.
func (s *Shell) serveChannels(channels <-chan ssh.NewChannel) {
	defer close(s.disconnected)
	accepted := false
	for asked := range channels {
		if accepted || asked.ChannelType() != "session" {
			_ = asked.Reject(ssh.Prohibited, onlyAShell) // if the client has gone, the loop ends
			continue
		}
		if channel, requests, err := asked.Accept(); err == nil {
			accepted = true
			s.channel = channel
			go s.serveRequests(requests)
		}
	}
	if !accepted {
		close(s.started)
	}
}

func (s *Shell) serveRequests(requests <-chan *ssh.Request) {
	defer close(s.channelClosed)
	defer close(s.started)
	running := false
	for request := range requests {
		granted := false
		switch request.Type {
		case "pty-req":
			granted = !running && s.handlePty(request.Payload)
		case "window-change":
			granted = s.handleWindow(request.Payload)
		case "break":
			granted = s.handleBreak()
		case "shell":
			granted = !running
		case "exec", "subsystem":
			if !running {
				_, _ = io.WriteString(s.channel.Stderr(), onlyAShell+"\r\n") // the refusal below is what counts
			}
		}
		_ = request.Reply(granted, nil) // if the client has gone, the loop ends
		if granted && request.Type == "shell" {
			running = true
			go s.copyInput()
			s.started <- true
		}
	}
}

func size(cells uint32) uint16 { return uint16(min(cells, math.MaxUint16)) }

func (s *Shell) handlePty(payload []byte) (ok bool) {
	var pty struct {
		Term                          string
		Columns, Lines, Width, Height uint32
		Modes                         string
	}
	if ssh.Unmarshal(payload, &pty) != nil {
		return false
	}
	if !policy.IsTerminalType(pty.Term) {
		pty.Term = ""
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pty = &Pty{
		policy.Terminal{Type: pty.Term, Columns: size(pty.Columns), Lines: size(pty.Lines)},
		wantsEcho([]byte(pty.Modes)),
	}
	return true
}

// wantsEcho reads terminal modes, each of which is an opcode and four bytes of value (RFC 4254, section 8).
func wantsEcho(modes []byte) bool {
	const modeSize, lastOpcode = 5, 159
	for ; len(modes) >= modeSize && modes[0] != 0 && modes[0] <= lastOpcode; modes = modes[modeSize:] {
		if modes[0] == ssh.ECHO {
			return binary.BigEndian.Uint32(modes[1:]) != 0
		}
	}
	return true
}

func (s *Shell) handleWindow(payload []byte) (ok bool) {
	var window struct{ Columns, Lines, Width, Height uint32 }
	if ssh.Unmarshal(payload, &window) != nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pty == nil {
		return false
	}
	s.pty.Columns, s.pty.Lines = size(window.Columns), size(window.Lines)
	for _, resize := range s.onResize {
		resize(s.pty.Columns, s.pty.Lines)
	}
	return true
}

func (s *Shell) handleBreak() (ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.onBreak != nil {
		s.onBreak()
	}
	return s.onBreak != nil
}

// Pty returns the client's pty as it is now, if it has one.
func (s *Shell) Pty() (pty Pty, hasPty bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pty == nil {
		return Pty{}, false
	}
	return *s.pty, true
}

// OnResize calls resize with the pty's size, now and after each change. It must not wait.
func (s *Shell) OnResize(resize func(columns, lines uint16)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onResize = append(s.onResize, resize)
	if s.pty != nil {
		resize(s.pty.Columns, s.pty.Lines)
	}
}

// OnBreak calls a function for each break. It must not wait.
func (s *Shell) OnBreak(call func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onBreak = call
}
