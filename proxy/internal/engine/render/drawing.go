package render

// characterSets says which of G0 and G1 hold DEC's line drawing.
type characterSets struct {
	draws   [2]bool
	shifted bool // to G1; that is followed only while G1 draws, since SO and SI mean other things to a printer
}

func (s *characterSets) designate(set int, draws bool) {
	s.draws[set] = draws
	s.shifted = s.shifted && s.draws[1]
}

func (s *characterSets) drawing() bool { return s.shifted || s.draws[0] }

// These are the line-drawing characters for _ to ~, first in Unicode and then in ASCII.
var drawings = [...][]rune{[]rune(" ◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·"), []rune(" +:????'#??+++++~---_++++|<>*!fo")}

func (r *Renderer) shown(b byte) cell {
	if b < '_' || !r.sets.drawing() {
		return cell(b)
	}
	return cell(r.drawings[b-'_'])
}
