package modes

import (
	"bytes"
	"fmt"
)

// A keyStack is the stack of flags of kitty's keyboard protocol. A terminal has one for each screen.
type keyStack struct {
	flags [8]uint8 // zero above the top
	top   uint8
}

// follow pushes, pops or changes the flags, as the first character and the numbers of a sequence that ends in u say.
func (s *keyStack) follow(kind byte, numbers []byte) {
	first, second, _ := bytes.Cut(numbers, []byte{';'})
	flags := uint8(number(first))
	switch kind {
	case '>':
		if int(s.top) == len(s.flags)-1 {
			copy(s.flags[1:], s.flags[2:]) // the oldest is forgotten
			s.top--
		}
		s.top++
		s.flags[s.top] = flags
	case '<':
		count := max(1, number(first))
		if count > int(s.top) {
			*s = keyStack{}
			return
		}
		s.top -= uint8(count)
		clear(s.flags[s.top+1:])
	default:
		s.set(flags, number(second))
	}
}

func (s *keyStack) set(flags uint8, how int) {
	const add, remove = 2, 3
	switch how {
	case add:
		s.flags[s.top] |= flags
	case remove:
		s.flags[s.top] &^= flags
	default:
		s.flags[s.top] = flags
	}
}

func (s keyStack) appendChange(dst []byte, to keyStack) []byte {
	if s == to {
		return dst
	}
	if s.top > 0 {
		dst = fmt.Appendf(dst, "\x1b[<%du", s.top)
	}
	if s.flags[0] != to.flags[0] {
		dst = fmt.Appendf(dst, "\x1b[=%du", to.flags[0])
	}
	for _, flags := range to.flags[1 : to.top+1] {
		dst = fmt.Appendf(dst, "\x1b[>%du", flags)
	}
	return dst
}

// keys returns the stack of the screen that is on.
func (m *Modes) keys() *keyStack {
	if m.terminal.OnAlternateScreen() {
		return &m.keyStacks[1]
	}
	return &m.keyStacks[0]
}

// followKeyboard applies a sequence that sets how keys are sent. A stack belongs to a screen, so
// changes to it must keep their place among the switches of screens, as what draws does.
func (m *Modes) followKeyboard(kind byte, numbers []byte, final byte) (keepsItsPlace bool) {
	const modifyOtherKeys = 4
	resource, level, _ := bytes.Cut(numbers, []byte{';'})
	switch {
	case final == 'u':
		m.keys().follow(kind, numbers)
		return true
	case kind == '>' && (final == 'm' || final == 'n') && number(resource) == modifyOtherKeys,
		kind == '>' && final == 'm' && len(numbers) == 0:
		m.otherKeys = uint8(number(level))
	}
	return false
}
