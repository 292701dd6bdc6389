package modes

import (
	"bytes"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

const (
	// After ESC: index, next line, reverse index, a tab stop, and a VT52's moves, erasures and line drawing.
	drawingEscapes = "DEMHABCIJKYFG"
	// After CSI and numbers: moves, erasures, shifts, scrolls, repeats and tab stops.
	drawingControls = "ABCDEFGHIZ`adefjkKX@PLMSbg"
)

// Follow applies a whole sequence, given as bytes and in decoded form. The sequence must not be a control string or
// contain a control character. Follow appends the part of it that draws, which may be all of it or nothing.
func (m *Modes) Follow(drawn, sequence []byte, op ecma48.Op) []byte {
	if m.Printing() || op.Kind == ecma48.StartPrinting {
		m.terminal.Follow(op)
		return drawn
	}
	body, final := sequence[1:len(sequence)-1], sequence[len(sequence)-1]
	draws := false
	switch {
	case bytes.HasPrefix(body, []byte("[")):
		return m.followControl(drawn, sequence)
	case len(body) == 0 && final == 'c':
		return append(m.reset(drawn, Modes{}), "\x1b[H\x1b[2J"...)
	case len(body) == 0 && (final == '=' || final == '>'):
		m.keypad = final == '='
	case len(body) == 0 && (final == '7' || final == '8'):
		m.saveOrRestore(final == '7')
		draws = true
	case len(body) == 0:
		draws = strings.IndexByte(drawingEscapes, final) >= 0
	case string(body) == "(" || string(body) == ")":
		if final == 'B' {
			final = 0
		}
		m.pen.sets[body[0]-'('] = final
		draws = true
	case string(body) == "#": // lines of double size, and the alignment pattern
		draws = final >= '3' && final <= '6' || final == '8'
	}
	if draws {
		drawn = append(drawn, sequence...)
	}
	return drawn
}

// reset appends only the part of a reset that draws.
func (m *Modes) reset(drawn []byte, to Modes) []byte {
	drawn = m.Drawing(Modes{}).AppendChange(drawn, to.Drawing(Modes{}))
	*m = to
	return drawn
}

func (m *Modes) followControl(drawn, sequence []byte) []byte {
	body, final := sequence[2:len(sequence)-1], sequence[len(sequence)-1]
	numbers, isPrivate := bytes.CutPrefix(body, []byte("?"))
	switch {
	case string(body) == "!" && final == 'p':
		return m.reset(drawn, m.afterSoftReset())
	case len(body) <= 2 && bytes.HasSuffix(body, []byte(" ")) && final == 'q':
		m.cursorShape = uint8(min(number(body[:len(body)-1]), 6))
	case len(body) > 0 && strings.IndexByte("<=>", body[0]) >= 0 && areNumbers(body[1:], false):
		if m.followKeyboard(body[0], body[1:], final) {
			drawn = append(drawn, sequence...)
		}
	case !areNumbers(numbers, final == 'm'):
	case final == 'h' || final == 'l':
		return m.followModes(drawn, numbers, isPrivate, final == 'h')
	case isPrivate && (final == 's' || final == 'r'):
		return m.followSaving(drawn, numbers, final == 's')
	case !isPrivate && m.followNumbers(numbers, final):
		drawn = append(drawn, sequence...)
	}
	return drawn
}

// afterSoftReset returns the modes after a soft reset. That keeps the current screen, and xterm's own modes, which are
// newer than the DEC terminals that defined the reset.
func (m *Modes) afterSoftReset() Modes {
	kept := Modes{
		terminal: m.terminal, savedPen: m.savedPen, mouse: m.mouse, mouseEncoding: m.mouseEncoding,
		saved: m.saved,
	}
	for i, p := range privates {
		if p.number >= 1000 {
			kept.changed |= m.changed & (1 << i)
		}
	}
	return kept
}

func areNumbers(text []byte, mayHaveParts bool) bool {
	for _, b := range text {
		if (b < '0' || b > '9') && b != ';' && (b != ':' || !mayHaveParts) {
			return false
		}
	}
	return true
}

func (m *Modes) followModes(drawn, numbers []byte, isPrivate, on bool) []byte {
	const insertMode = 4
	for digits := range bytes.SplitSeq(numbers, []byte{';'}) {
		switch n := number(digits); {
		case isPrivate && m.setPrivate(n, on):
			drawn = appendPrivate(drawn, n, on)
		case !isPrivate && n == insertMode:
			m.insert = on
			drawn = append(append(drawn, "\x1b[4"...), setOrReset(on))
		}
	}
	return drawn
}

// savable has the private modes that are followed. The place of each is its bit in Modes.saved.
var savable = []int{1, 5, 6, 7, 9, 25, 47, keypadMode, 1000, 1002, 1003, 1004, 1005, 1006, 1015, 1016, 1047, 1049, 2004}

// followSaving saves private modes, or sets them as they were saved. It appends the changes that draw.
func (m *Modes) followSaving(drawn, numbers []byte, saves bool) []byte {
	for digits := range bytes.SplitSeq(numbers, []byte{';'}) {
		n := number(digits)
		i := slices.Index(savable, n)
		if i < 0 {
			continue
		}
		usual := Modes{}.isOn(n)
		if saves {
			if m.saved &^= 1 << i; m.isOn(n) != usual {
				m.saved |= 1 << i
			}
		} else if on := usual != (m.saved&(1<<i) != 0); on != m.isOn(n) && m.setPrivate(n, on) {
			drawn = appendPrivate(drawn, n, on)
		}
	}
	return drawn
}

// isOn reports whether setting a private mode would change nothing.
func (m Modes) isOn(number int) bool {
	after := m
	after.setPrivate(number, true)
	return after == m
}

// followNumbers reports whether the sequence draws.
func (m *Modes) followNumbers(numbers []byte, final byte) (draws bool) {
	first, second, hasMore := bytes.Cut(numbers, []byte{';'})
	switch final {
	case 'm':
		m.pen.follow(numbers)
		return true
	case 'r':
		second, _, _ = bytes.Cut(second, []byte{';'})
		m.top = uint16(number(first))
		m.bottom = uint16(number(second))
		return true
	case 'J': // with 3, it erases what has scrolled off
		return !hasMore && number(first) <= 2
	case 'T': // with more, it starts tracking the mouse
		return !hasMore
	case 's', 'u':
		return len(numbers) == 0
	}
	return strings.IndexByte(drawingControls, final) >= 0
}
