// Package modes tracks the terminal modes that a host has set, and produces the sequences that set them in another
// terminal. It also knows which sequences only draw. It accepts only sequences that it knows.
package modes

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// A private mode is one of DEC's or xterm's, other than the screens and the mouse's own.
type private struct {
	number   int
	usualOn  bool
	draws    bool // so it must stay in its place amid the text
	isAsking bool // a terminal may answer it at once, so it is never set again
}

var privates = [...]private{
	{number: 1},                 // cursor keys
	{number: 5},                 // reverse video
	{number: 6, draws: true},    // origin
	{7, true, true, false},      // wrapping
	{number: 25, usualOn: true}, // the cursor's visibility
	{number: 1004, isAsking: true},
}

// keypadMode is another way to write ESC = and ESC >.
const keypadMode = 66

// Modes is a terminal's state apart from its text. The zero value is the default modes. Values compare with ==.
type Modes struct {
	pen, savedPen pen
	changed       uint16 // one bit for each private mode that differs from its default
	saved         uint32 // one bit for each private mode that differed from its default when the host saved it
	terminal      ecma48.Terminal
	mouse         uint16      // the mode that has turned its reports on
	mouseEncoding uint16      // the last such mode that was set wins
	keyStacks     [2]keyStack // of the main screen and the alternate one
	otherKeys     uint8       // the level of xterm's modifyOtherKeys
	top, bottom   uint16      // margins
	insert        bool
	keypad        bool
	cursorShape   uint8
}

// A pen is what saving the cursor saves, beside its place.
type pen struct {
	style
	sets    [2]byte // of G0 and G1; zero is ASCII
	shifted bool
}

// Printing reports whether the terminal hands all data to its printer.
func (m Modes) Printing() bool { return m.terminal.Printing() }

// MouseIsOn reports whether the terminal reports its mouse.
func (m Modes) MouseIsOn() bool { return m.mouse != 0 }

// EndPrinting is [ecma48.Terminal.EndPrinting].
func (m *Modes) EndPrinting() { m.terminal.EndPrinting() }

// Shift records SO, if out is true, or else SI.
func (m *Modes) Shift(out bool) { m.pen.shifted = out }

// Drawing returns the modes that decide what text looks like, with the others as they are in now.
func (m Modes) Drawing(now Modes) Modes {
	for i, p := range privates {
		if !p.draws {
			m.changed = m.changed&^(1<<i) | now.changed&(1<<i)
		}
	}
	m.mouse = now.mouse
	m.mouseEncoding = now.mouseEncoding
	m.otherKeys = now.otherKeys
	m.keypad = now.keypad
	m.cursorShape = now.cursorShape
	return m
}

// setPrivate reports whether the mode is one that draws.
func (m *Modes) setPrivate(number int, on bool) (draws bool) {
	if number == 1049 && on && !m.terminal.OnAlternateScreen() {
		m.savedPen = m.pen
	} else if number == 1049 && !on {
		m.pen = m.savedPen
	}
	m.terminal.SetMode(uint16(number), on)
	// Bracketed paste marks a line that is being typed, which folds in another way.
	if ecma48.IsScreenMode(uint16(number)) || number == ecma48.BracketedPaste {
		return true
	}
	switch number {
	case keypadMode:
		m.keypad = on
		return false
	case 1048:
		m.saveOrRestore(on)
		return true
	case 9, 1000, 1002, 1003:
		m.mouse = onOrZero(number, on)
		return false
	case 1005, 1006, 1015, 1016:
		if on || int(m.mouseEncoding) == number {
			m.mouseEncoding = onOrZero(number, on)
		}
		return false
	}
	i := slices.IndexFunc(privates[:], func(p private) bool { return p.number == number })
	if i < 0 {
		return false
	}
	m.changed &^= 1 << i
	if on != privates[i].usualOn {
		m.changed |= 1 << i
	}
	return privates[i].draws
}

func onOrZero(number int, on bool) uint16 {
	if on {
		return uint16(number)
	}
	return 0
}

func (m *Modes) saveOrRestore(save bool) {
	if save {
		m.savedPen = m.pen
	} else {
		m.pen = m.savedPen
	}
}

func appendPrivate(dst []byte, number int, on bool) []byte {
	return append(strconv.AppendInt(append(dst, "\x1b[?"...), int64(number), 10), setOrReset(on))
}

func setOrReset(on bool) byte {
	if on {
		return 'h'
	}
	return 'l'
}

// AppendChange appends what takes a terminal from these modes to others.
func (m Modes) AppendChange(dst []byte, to Modes) []byte {
	if m.terminal.Printing() && !to.terminal.Printing() {
		dst = append(dst, "\x1b[4i"...)
	}
	dst = m.switchScreen(dst, to)
	for i, p := range privates {
		isUnusual := to.changed&(1<<i) != 0
		if (m.changed^to.changed)&(1<<i) != 0 && (!p.isAsking || !isUnusual) {
			dst = appendPrivate(dst, p.number, p.usualOn != isUnusual)
		}
	}
	if on := to.terminal.BracketsPastes(); on != m.terminal.BracketsPastes() {
		dst = appendPrivate(dst, ecma48.BracketedPaste, on)
	}
	if m.top != to.top || m.bottom != to.bottom {
		// Setting the margins homes the cursor, so that is saved around it.
		dst = fmt.Appendf(dst, "\x1b7\x1b[%sr\x1b8", to.margins())
	}
	if m.insert != to.insert {
		dst = append(append(dst, "\x1b[4"...), setOrReset(to.insert))
	}
	return m.pen.appendChange(m.appendInputChange(dst, to), to.pen)
}

// switchScreen appends the switch, with the changes to the keyboard's stack of each screen while that is on.
func (m *Modes) switchScreen(dst []byte, to Modes) []byte {
	changeKeys := func() {
		to.terminal = m.terminal
		dst = m.keys().appendChange(dst, *to.keys())
		*m.keys() = *to.keys()
	}
	from, screen := int(m.terminal.Screen()), int(to.terminal.Screen())
	changeKeys()
	if from != screen && from != 0 {
		dst = appendPrivate(dst, from, false)
		m.setPrivate(from, false)
		changeKeys()
	}
	if from != screen && screen != 0 {
		dst = appendPrivate(dst, screen, true)
		m.setPrivate(screen, true)
		changeKeys()
	}
	return dst
}

// appendChoice changes among private modes of which at most one is on.
func appendChoice(dst []byte, from, to uint16) []byte {
	switch {
	case from == to:
		return dst
	case to == 0:
		return appendPrivate(dst, int(from), false)
	}
	return appendPrivate(dst, int(to), true)
}

func (m Modes) margins() string {
	switch {
	case m.bottom > 0:
		return fmt.Sprintf("%d;%d", max(1, m.top), m.bottom)
	case m.top > 0:
		return strconv.Itoa(int(m.top))
	}
	return ""
}

func (m Modes) appendInputChange(dst []byte, to Modes) []byte {
	dst = appendChoice(dst, m.mouseEncoding, to.mouseEncoding)
	dst = appendChoice(dst, m.mouse, to.mouse)
	switch {
	case m.otherKeys == to.otherKeys:
	case to.otherKeys == 0:
		dst = append(dst, "\x1b[>4m"...)
	default:
		dst = fmt.Appendf(dst, "\x1b[>4;%dm", to.otherKeys)
	}
	switch {
	case m.keypad == to.keypad:
	case to.keypad:
		dst = append(dst, "\x1b="...)
	default:
		dst = append(dst, "\x1b>"...)
	}
	if m.cursorShape != to.cursorShape {
		dst = fmt.Appendf(dst, "\x1b[%d q", to.cursorShape)
	}
	return dst
}

func (p pen) appendChange(dst []byte, to pen) []byte {
	const shiftOut, shiftIn = 0x0e, 0x0f
	for i, set := range to.sets {
		if set != p.sets[i] && set == 0 {
			dst = append(dst, 0x1b, '('+byte(i), 'B')
		} else if set != p.sets[i] {
			dst = append(dst, 0x1b, '('+byte(i), set)
		}
	}
	if to.shifted && !p.shifted {
		dst = append(dst, shiftOut)
	} else if p.shifted && !to.shifted {
		dst = append(dst, shiftIn)
	}
	if p.style != to.style {
		dst = to.append(dst)
	}
	return dst
}
