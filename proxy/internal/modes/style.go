package modes

import (
	"bytes"
	"fmt"
)

// A colour is zero for the usual one. Otherwise its top byte says how it was given.
type colour uint32

const (
	byAttribute colour = 1 << 24 // 30 to 37 and their kin
	byIndex     colour = 5 << 24
	byLevels    colour = 2 << 24
)

type style struct {
	attributes uint16    // a bit for each of 1 to 9
	colours    [2]colour // of the text, and behind it
}

// follow updates the style from the parameters of SGR.
func (s *style) follow(parameters []byte) {
	for rest, more := parameters, true; more; {
		var parameter []byte
		parameter, rest, more = bytes.Cut(rest, []byte{';'})
		first, parts, hasParts := bytes.Cut(parameter, []byte{':'})
		switch n := number(first); {
		case (n == 38 || n == 48 || n == 58) && hasParts:
			// The levels may have a colour space before them.
			if bytes.Count(parts, []byte{':'}) == 4 {
				_, levels, _ := bytes.Cut(parts[min(2, len(parts)):], []byte{':'})
				parts = append([]byte("2:"), levels...)
			}
			s.setColour(n, parts, ':')
		case n == 38 || n == 48 || n == 58:
			rest = s.setColour(n, rest, ';')
			more = len(rest) > 0
		case n == 4 && hasParts && number(parts) == 0:
			s.set(24)
		default:
			s.set(n)
		}
	}
}

func (s *style) set(n int) {
	switch {
	case n == 0:
		*s = style{}
	case n <= 9:
		s.attributes |= 1 << n
	case n == 22:
		s.attributes &^= 1<<1 | 1<<2
	case n == 25:
		s.attributes &^= 1<<5 | 1<<6
	case n >= 23 && n <= 29:
		s.attributes &^= 1 << (n - 20)
	case n == 39 || n == 49:
		s.colours[n/10-3] = 0
	case n >= 30 && n <= 37, n >= 90 && n <= 97:
		s.colours[0] = byAttribute | colour(n)
	case n >= 40 && n <= 47, n >= 100 && n <= 107:
		s.colours[1] = byAttribute | colour(n)
	}
}

// setColour parses 5 and a palette index, or 2 and three RGB levels, and returns the remaining parameters.
func (s *style) setColour(which int, parts []byte, separator byte) (rest []byte) {
	how, rest, _ := bytes.Cut(parts, []byte{separator})
	value, count := byIndex, 1
	if number(how) == 2 {
		value, count = byLevels, 3
	}
	for ; count > 0; count-- {
		var part []byte
		part, rest, _ = bytes.Cut(rest, []byte{separator})
		value |= colour(byte(number(part))) << (8 * (count - 1))
	}
	if which != 58 { // that of an underline is not followed
		s.colours[which/10-3] = value
	}
	return rest
}

func number(digits []byte) (n int) {
	for _, digit := range digits {
		n = min(10*n+int(digit-'0'), 0xffff)
	}
	return n
}

func (s style) append(dst []byte) []byte {
	dst = append(dst, "\x1b[0"...)
	for n := 1; n <= 9; n++ {
		if s.attributes&(1<<n) != 0 {
			dst = fmt.Appendf(dst, ";%d", n)
		}
	}
	for i, c := range s.colours {
		switch c &^ 0xffffff {
		case byAttribute:
			dst = fmt.Appendf(dst, ";%d", byte(c))
		case byIndex:
			dst = fmt.Appendf(dst, ";%d;5;%d", 38+10*i, byte(c))
		case byLevels:
			dst = fmt.Appendf(dst, ";%d;2;%d;%d;%d", 38+10*i, byte(c>>16), byte(c>>8), byte(c))
		}
	}
	return append(dst, 'm')
}
