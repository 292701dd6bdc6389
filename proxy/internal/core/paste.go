package core

import "time"

// A paste that has been revoked is over after this much silence. A network can stall one for far longer than the gap
// between two keys.
const pasteSilence = time.Second

// A paste follows the client's present burst of input, so that all the rest of it can be dropped once a shared console
// has refused a part.
type paste struct {
	size      uint8 // bytes since the last gap, up to maxTyped
	isRevoked bool
}

// add counts data that has come after some silence.
func (p *paste) add(size int, silence time.Duration) {
	if silence >= pasteSilence {
		p.isRevoked = false
	}
	if silence > keySequenceGap {
		p.size = 0
	}
	p.size = uint8(min(int(p.size)+size, maxTyped))
}

// revoke makes the rest of the burst void, unless it is short enough to have been typed.
func (p *paste) revoke() { p.isRevoked = p.isRevoked || p.size == maxTyped }

// hearCommand ends the dropping if the user has given a command by hand, as for taking the keyboard back.
func (p *paste) hearCommand() { p.isRevoked = p.isRevoked && p.size == maxTyped }
