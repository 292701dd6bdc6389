package paging

// Erasing reports whether what comes may be the erasure of a prompt that was dropped.
func (p *Pager) Erasing() bool { return p != nil && p.erasing }

// EndErasure says that the sender has gone on to other text, or to another line.
func (p *Pager) EndErasure() {
	if p != nil {
		p.erasing = false
	}
}

// Erased takes a sequence that erases, during an erasure.
func (p *Pager) Erased() {
	p.erased = true
	p.firstPart = nil
}

// WentBack takes any move to the left, during an erasure. Devices count their backspaces badly, so each goes to column 1.
func (p *Pager) WentBack() {
	p.erased = p.erased || p.line.Cells() > 1 // one blank may be the key's echo
	p.line.Clear()
	p.firstPart = nil
}

// FedLine takes a LF, during an erasure. Unless the prompt was erased, that only ends the prompt's own line.
func (p *Pager) FedLine() (endsALine bool) {
	p.line.Clear()
	p.firstPart = nil
	p.erasing = false
	return p.erased || p.line.IsShown()
}

// MovedUp goes on with an erasure, in which a LF then only comes back down.
func (p *Pager) MovedUp(wasErasing bool) {
	if p != nil {
		p.ended.sure = p.ended.key != ""
		p.erasing = wasErasing
		p.erased = false
	}
}
