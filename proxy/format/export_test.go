package format

// UseReference turns the fast paths off.
func (f *Formatter) UseReference() {
	f.printer.reference = true
	if f.stages != nil && f.stages.renderer != nil {
		f.stages.renderer.reference = true
	}
}
