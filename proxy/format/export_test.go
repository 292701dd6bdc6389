package format

// UseReference turns the fast path off.
func (f *Formatter) UseReference() { f.reference = true }
