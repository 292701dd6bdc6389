package engine

// UseReference turns the fast paths off.
func (p *Pipeline) UseReference() {
	if p.Reference = true; p.renderer != nil {
		p.renderer.Reference = true
	}
}
