package hub

import (
	"bytes"
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
	"github.com/naoproxy/naoproxy/proxy/internal/modes"
)

// A screen is what the console keeps of its output for a late client: the modes in force, and what was drawn lately.
type screen struct {
	modes    modes.Modes
	history  history
	isUTF8   bool // so a C1 control has two bytes
	pictures bool // the host's character set draws control codes
	afterC2  bool // the last byte kept may be the first of such a control
	drawn    []byte
}

// keptControls has a bit for each control that moves the cursor, and for the NUL that follows a CR.
const keptControls = 1<<ascii.NUL | 1<<ascii.BS | 1<<ascii.HT | 1<<ascii.LF | 1<<ascii.VT | 1<<ascii.FF | 1<<ascii.CR

func isText(b byte) bool { return b >= ' ' || keptControls&(uint32(1)<<b) != 0 }

// handleText adds bytes for which isText is true to the history, unless they go to a printer.
func (s *screen) handleText(text []byte) {
	if s.modes.Printing() || s.history.limit == 0 || len(text) == 0 {
		return
	}
	// A terminal would obey a C1 control, so it becomes a no-break space.
	const lead, noBreakSpace = 0xc2, 0xa0
	for s.isUTF8 && len(text) > 0 {
		if s.afterC2 && text[0] >= 0x80 && text[0] < noBreakSpace {
			s.history.addText([]byte{noBreakSpace}, s.modes)
			text = text[1:]
		}
		end := bytes.IndexByte(text, lead) + 1
		s.afterC2 = end > 0
		if !s.afterC2 {
			break
		}
		s.history.addText(text[:end], s.modes)
		text = text[end:]
	}
	s.history.addText(text, s.modes)
}

// handleControl keeps a shift in the history, and other controls only if they are pictures. It never gets ESC.
func (s *screen) handleControl(b byte) {
	switch {
	case s.modes.Printing():
	case b == ascii.SO || b == ascii.SI:
		s.history.addWhole([]byte{b}, s.modes)
		s.modes.Shift(b == ascii.SO)
	case s.pictures && b != ascii.BEL && b != ascii.ENQ:
		s.history.addText([]byte{b}, s.modes)
	}
}

// handleSequence applies a whole sequence to the modes, and adds the part of it that draws to the history.
func (s *screen) handleSequence(sequence []byte, op ecma48.Op) {
	isControl := func(b byte) bool { return b < ' ' || b == ascii.DEL }
	if op.Kind != ecma48.StartPrinting && slices.ContainsFunc(sequence[1:], isControl) {
		// A terminal obeys those at once.
		s.handleText(slices.DeleteFunc(slices.Clone(sequence), func(b byte) bool { return b >= ' ' || !isText(b) }))
		sequence = append([]byte{ascii.ESC}, slices.DeleteFunc(slices.Clone(sequence), isControl)...)
	}
	before := s.modes
	s.drawn = s.modes.Follow(s.drawn[:0], sequence, op)
	s.history.addWhole(s.drawn, before)
}

// restore returns the sequences that reset a terminal to its default modes, and applies them to the screen's own state.
func (s *screen) restore() (sequences []byte) {
	sequences = s.modes.AppendChange(nil, modes.Modes{})
	s.modes.EndPrinting()
	s.history.addWhole(s.modes.Drawing(modes.Modes{}).AppendChange(nil, modes.Modes{}), s.modes)
	s.modes = modes.Modes{}
	return sequences
}
