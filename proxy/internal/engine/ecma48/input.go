package ecma48

import (
	"bytes"
	"regexp"
	"strconv"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// This file is about what a terminal sends: keys, and reports that nobody has typed.

// MaxKeySize is more than any key or mouse report takes.
const MaxKeySize = 32

// x10Mouse is followed by three values: the button, the column and the row.
const x10Mouse = "\x1b[M"

// KeySize returns the size of the control sequence that input starts with, or zero if more bytes may
// complete one. Input starts with ESC. If that starts no sequence, the size is of the bytes that seemed to.
func KeySize(input []byte) int {
	if len(input) > 1 && input[1] != '[' {
		return 1
	}
	if bytes.HasPrefix(input, []byte(x10Mouse)) {
		size := len(x10Mouse)
		for ; size < len(x10Mouse)+3; size++ {
			if size == len(input) {
				return 0
			} else if input[size] < ' ' {
				break
			}
		}
		return size
	}
	for size := 2; size < len(input); size++ {
		switch b := input[size]; {
		case b < ' ' || b >= ascii.DEL || size == MaxKeySize:
			return size
		case b >= '@':
			return size + 1
		}
	}
	return 0
}

// These match a key under xterm's modifyOtherKeys, and a press or a repeat under kitty's keyboard protocol.
var (
	xtermKey = regexp.MustCompile(`^\x1b\[27;(?P<modifiers>\d+);(?P<code>\d+)~$`)
	kittyKey = regexp.MustCompile(`^\x1b\[(?P<code>\d+)[\d:]*(?:;(?P<modifiers>\d*)(?::[12])?(?:;[\d:]*)?)?u$`)
)

// DecodeKey returns the byte that a key in either of those encodings would usually send.
func DecodeKey(sequence []byte) (key byte, ok bool) {
	const shift, control, capsLock, numLock = 1, 4, 64, 128
	if len(sequence) > MaxKeySize || sequence[0] != ascii.ESC {
		return 0, false
	}
	var pattern *regexp.Regexp
	switch sequence[len(sequence)-1] {
	case 'u':
		pattern = kittyKey
	case '~':
		pattern = xtermKey
	default:
		return 0, false
	}
	match := pattern.FindSubmatch(sequence)
	if match == nil {
		return 0, false
	}
	code, _ := strconv.Atoi(string(match[pattern.SubexpIndex("code")]))
	modifiers, _ := strconv.Atoi(string(match[pattern.SubexpIndex("modifiers")]))
	switch held := (max(1, modifiers) - 1) &^ (shift | capsLock | numLock); {
	case held == 0 && code < ascii.DEL:
		return byte(code), true
	case held == control && code >= '@' && code < ascii.DEL:
		return byte(code) & 0x1f, true
	}
	return 0, false
}

// report matches one thing that a terminal sends by itself or in answer. None holds a control character.
var report = regexp.MustCompile(`^\x1b(?:\[(?:` +
	`[IO]|` + // its focus
	`<\d+;-?\d+;-?\d+[Mm]|\d+;\d+;\d+M|` + // the mouse, in the encodings of SGR and urxvt
	`\d[\d:]*;\d*:3(?:;[\d:]*)?[u~A-Z]|574(?:4[1-9]|5[0-4])[\d;:]*u|` + // kitty: a key is let go, or a modifier pressed
	`\d+;\d+R|[03]n|[?>=][\d;]*[cmnuR]|\??[\d;]+\$y|[\d;]+(?:[tx]|"w|&w)|[\d;]*#[{Q]` + // answers
	`)|[\]P_][ -~]+(?:\a|\x1b\\))`)

// ReportSize returns the length of the whole reports that input starts with. The oldest encoding of the
// mouse can hold bytes that a host may take for controls, and those count only if the host has the mouse on.
func ReportSize(input []byte, mouseIsOn bool) (size int) {
	for len(input)-size >= 3 && input[size] == ascii.ESC {
		next := len(report.Find(input[size:]))
		if next == 0 {
			next = x10ReportSize(input[size:], mouseIsOn)
		}
		if next == 0 {
			break
		}
		size += next
	}
	return size
}

func x10ReportSize(input []byte, mouseIsOn bool) int {
	if !bytes.HasPrefix(input, []byte(x10Mouse)) {
		return 0
	}
	size := len(x10Mouse)
	for left := 3; left > 0; left-- {
		if size == len(input) || input[size] < ' ' || input[size] >= ascii.DEL && !mouseIsOn {
			return 0
		}
		// Under mode 1005 a large value is a UTF-8 character of two bytes.
		if _, width := utf8.DecodeRune(input[size:]); width == 2 && len(input)-size > left {
			size++
		}
		size++
	}
	return size
}
