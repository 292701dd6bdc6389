package nvt

import (
	"bytes"

	"github.com/naoproxy/naoproxy/codec"
)

// A shared console and its sessions exchange some messages for which Telnet has no commands. They send them as
// subnegotiations of unassigned options, which never reach a peer.
const (
	// Answers carries keys that the proxy itself sends to the console, so that they do not count as typing.
	Answers codec.Option = 254
	// Hints carries a [Hint] to a session. The hint applies from that point in the output.
	Hints codec.Option = 253
	// Escaped carries to the console the key that a client has typed after its escape.
	Escaped codec.Option = 252
)

// IsPrivate reports whether an option is one of those three.
func IsPrivate(option codec.Option) bool {
	return option == Answers || option == Hints || option == Escaped
}

// AppendCommand appends the wire form of the key after an escape.
func AppendCommand(dst []byte, key byte) []byte { return codec.AppendSub(dst, Escaped, []byte{key}) }

// IsCommand reports whether wire is one such key and nothing else.
func IsCommand(wire []byte) bool {
	return len(wire) > 3 && bytes.Equal(wire, AppendCommand(nil, wire[3]))
}

// Quit is the key with which a client leaves, after its escape.
const Quit = 'q'

// A Hint is a set of facts about a console's output.
type Hint byte

// The facts.
const (
	// MeansLF says that the host has negotiated an option under which a bare LF means "move down", so it must not be
	// repaired. The session may not have seen that negotiation itself.
	MeansLF Hint = 1 << iota
	// InHistory says that the output is old, so that nothing in it waits for a key or starts a print job.
	InHistory
	// Restart marks a break in the output: what follows is unrelated to what came before. Unlike the other facts, it
	// does not stay in force.
	Restart
)

// Append appends the hint's wire form.
func (h Hint) Append(dst []byte) []byte { return codec.AppendSub(dst, Hints, []byte{byte(h)}) }
