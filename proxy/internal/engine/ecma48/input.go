package ecma48

import (
	"bytes"
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// This file is about what a terminal sends: keys, and reports that nobody has typed.

// MaxKeySize is more than any key or mouse report takes.
const MaxKeySize = 32

// x10Mouse is followed by three values: the button, the column and the row.
const x10Mouse = "\x1b[M"

// An Input is one key, or one report, from a terminal.
type Input struct {
	Size     int  // zero if more bytes may complete it
	IsReport bool // the terminal has sent it by itself, or it is only part of a keystroke, such as a modifier
	Key      byte // what the key would send with no special encoding; ESC for a function key
}

// NextInput returns what a terminal's input starts with. It alone decides what is typing and what is not.
func NextInput(input []byte, mouseIsOn bool) Input {
	if input[0] != ascii.ESC {
		return Input{Size: 1, Key: input[0]}
	}
	if size := cmp.Or(len(report.Find(input)), x10ReportSize(input, mouseIsOn)); size > 0 {
		return Input{Size: size, IsReport: true, Key: ascii.ESC}
	}
	size := keySize(input)
	return Input{Size: size, Key: decodeKey(input[:size])}
}

// keySize returns the size of the key that starts with ESC, or zero if more bytes may complete it. If the bytes prove
// to be no key, the size is of those that seemed to be one.
func keySize(input []byte) int {
	isPrinting := func(at int) bool { return input[at] >= ' ' && input[at] < ascii.DEL }
	// With Alt, some terminals put ESC before any key. The Linux console has a second bracket in its function keys.
	for _, start := range [...]string{"\x1b[[", "\x1bO", "\x1b/"} {
		switch size := len(start); {
		case !bytes.HasPrefix(input, []byte(start)):
		case size == len(input):
			return 0
		case isPrinting(size):
			return size + 1
		}
	}
	switch {
	case len(input) == 1:
		return 0
	case input[1] == ascii.ESC && len(input) > 2 && (input[2] == '[' || input[2] == 'O'):
		if next := NextInput(input[1:], true); next.Size > 0 && !next.IsReport && next.Key == ascii.ESC {
			return 1 + next.Size
		}
		return 1
	case input[1] >= ascii.DEL:
		if _, size := utf8.DecodeRune(input[1:]); size > 1 || input[1] == ascii.DEL {
			return 1 + size
		}
		return 1
	case !isPrinting(1):
		return 1
	case input[1] != '[':
		return 2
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
	kittyKey = regexp.MustCompile(`^\x1b\[(?P<code>\d+)(?::(?P<shifted>\d*)(?::(?P<base>\d*))?)?` +
		`(?:;(?P<modifiers>\d*)(?::[12])?(?:;[\d:]*)?)?u$`)
)

// decodeKey returns the byte that a key in either of those encodings would usually send, and otherwise ESC.
func decodeKey(sequence []byte) byte {
	const shift, control, capsLock, numLock = 1, 4, 64, 128
	pattern := kittyKey
	if bytes.HasSuffix(sequence, []byte("~")) {
		pattern = xtermKey
	} else if !bytes.HasSuffix(sequence, []byte("u")) {
		return ascii.ESC
	}
	match := pattern.FindSubmatch(sequence)
	if match == nil {
		return ascii.ESC
	}
	field := func(name string) (value int) {
		if i := pattern.SubexpIndex(name); i > 0 {
			value, _ = strconv.Atoi(string(match[i])) // one that is left out is zero
		}
		return value
	}
	code, held := field("code"), (max(1, field("modifiers"))-1)&^(capsLock|numLock)
	if held&shift != 0 {
		code = cmp.Or(field("shifted"), int(unicode.ToUpper(rune(code))))
	}
	if code > ascii.DEL && held&control != 0 { // on another alphabet's layout, Ctrl goes by the key's place
		code = field("base")
	}
	switch held &^= shift; {
	case code == 0 || code > ascii.DEL:
	case held == 0:
		return byte(code)
	case held == control:
		return withControl(byte(code))
	}
	return ascii.ESC
}

// withControl returns what a key sends with Ctrl, or ESC if that is no control character.
func withControl(key byte) byte {
	const keys, controls = " 2345678/?~", "\x00\x00\x1b\x1c\x1d\x1e\x1f\x7f\x1f\x7f\x1e"
	if i := strings.IndexByte(keys, key); i >= 0 {
		return controls[i]
	}
	if key >= '@' && key <= '_' || key >= 'a' && key <= 'z' {
		return key & 0x1f
	}
	return ascii.ESC
}

// report matches one thing that a terminal sends by itself or in answer. None holds a control character.
var report = regexp.MustCompile(`^\x1b(?:\[(?:` +
	`[<=>?][ -?]*[@-~]|` + // no key has a private prefix
	`[IO]|\d+;\d+;\d+M|` + // its focus, and the mouse in urxvt's encoding
	`\d[\d:]*;\d*:3(?:;[\d:]*)?[u~A-Z]|` + // kitty: a key is let go
	`57(?:35[89]|360|44[1-9]|45[0-4])(?:[:;][\d;:]*)?u|` + // kitty: a lock key or a modifier is pressed
	`\d+;\d+R|[03]n|[\d;]+(?:[tx]|\$y|"w|&w)|[\d;]*#[{Q]` + // answers
	`)|/[A-Z]|[\]P_][ -~]+(?:\a|\x1b\\))`)

// ReportSize returns the length of the whole reports that input starts with. The oldest encoding of the
// mouse can hold bytes that a host may take for controls, and those count only if the host has the mouse on.
func ReportSize(input []byte, mouseIsOn bool) (size int) {
	for size < len(input) {
		next := NextInput(input[size:], mouseIsOn)
		if !next.IsReport {
			break
		}
		size += next.Size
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
