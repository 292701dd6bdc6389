package format

// fast copies a run of plain text, when nothing else is going on.
func (f *Formatter) fast(dst, src []byte) (nDst, nSrc int) {
	if f.reference || f.parser.state != ground || f.char.length > 0 || f.line.owes || f.gateShut() || f.head.alternate {
		return 0, 0
	}
	limit := min(len(dst), len(src))
	if f.rules.foldAt > 0 {
		limit = min(limit, f.rules.foldAt+1-f.head.column)
	}
	n := 0
	for n < limit && src[n] >= ' ' && src[n] < del {
		n++
	}
	if n > 0 {
		copy(dst, src[:n])
		f.head.column += n
		f.line, f.inputAfterCR = lineEnd{}, false
	}
	return n, n
}
