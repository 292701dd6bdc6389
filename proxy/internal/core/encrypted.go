package core

import (
	"bytes"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// EncryptedProtocol returns "TLS" or "SSH" if the first bytes from an end open that protocol, and otherwise "".
func EncryptedProtocol(first []byte) string {
	const handshakeRecord, clientHello = "\x16\x03", 1
	switch {
	case len(first) > 5 && bytes.HasPrefix(first, []byte(handshakeRecord)) && first[5] == clientHello:
		return "TLS"
	case bytes.HasPrefix(first, []byte("SSH-2.")), bytes.HasPrefix(first, []byte("SSH-1.")):
		return "SSH"
	}
	return ""
}

// SpeaksFirst reports whether a session under a policy negotiates before either end has said anything.
func SpeaksFirst(p *policy.Policy) bool { return p.UsesWindow() || len(negotiate.New(p).Open()) > 0 }

// judgeFirstBytes starts a tunnel if an end opens with TLS or SSH. It looks only at the first read, since holding a
// typed S to see what follows would delay Telnet.
func (n *negotiation) judgeFirstBytes(from policy.End, first []byte) {
	n.unheard[from] = false
	if protocol := EncryptedProtocol(first); protocol != "" {
		n.unheard, n.foreign = [2]bool{}, true
		n.tunnel("the " + from.String() + " speaks " + protocol)
	}
}
