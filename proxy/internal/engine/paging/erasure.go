package paging

// Erasing reports whether what comes may be the erasure of a prompt that was dropped.
func (p *Pager) Erasing() bool { return p != nil && p.erasing }

// EndErasure says that the sender has gone on to other text, or to another line.
func (p *Pager) EndErasure() {
	if p != nil {
		p.erasing = false
	}
}

// Erased records that a sequence has erased the prompt, so that no part of it is left to look for.
func (p *Pager) Erased() {
	p.erased = true
	p.firstPart = nil
}

// WentBack handles any move to the left while a prompt is being erased. Devices often miscount their backspaces, so
// each such move goes to column 1.
func (p *Pager) WentBack() {
	p.erased = p.erased || p.line.Cells() > 1 // one blank may be the key's echo
	p.line.Clear()
	p.firstPart = nil
}

// FedLine handles a LF while a prompt is being erased. If the prompt was not erased, the LF only ends the prompt's own
// line.
func (p *Pager) FedLine() (endsALine bool) {
	p.line.Clear()
	p.firstPart = nil
	p.erasing = false
	return p.erased || p.line.IsShown()
}

// MovedUp handles a move up while a prompt is being erased. The next LF then only moves back down.
func (p *Pager) MovedUp(wasErasing bool) {
	if p != nil {
		p.ended.sure = p.ended.key != ""
		p.erasing = wasErasing
		p.erased = false
	}
}
