package visible

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
)

// maxLine bounds the bytes that one line stands for.
const maxLine = 1 << 20

const subEnd, subCut = "IAC SE>", "(cut short)>"

// A Piece is either bytes on the wire, or a count of data bytes that the trace has hidden.
type Piece struct {
	Wire   []byte
	Hidden int
}

// A Parser reads what a [Telnet] has shown. A subnegotiation may go on from one line to the next.
type Parser struct {
	inSub   bool
	option  codec.Option
	started bool // the subnegotiation has had its first byte
	pieces  []Piece
	size    int
}

// A ParseError says what cannot be read, and where.
type ParseError struct {
	Offset int // in the line, in bytes
	Cause  error
}

func (e *ParseError) Error() string { return e.Cause.Error() }

// Parse reads one line.
func (p *Parser) Parse(line string) ([]Piece, *ParseError) {
	p.pieces, p.size = nil, 0
	for rest := line; rest != ""; {
		after, err := p.next(rest)
		if err == nil && p.size > maxLine {
			err = errors.New("the line stands for more than 1 MiB")
		}
		if err != nil {
			return nil, &ParseError{len(line) - len(rest), err}
		}
		rest = after
	}
	return p.pieces, nil
}

func (p *Parser) add(wire []byte) {
	p.size += len(wire)
	if last := len(p.pieces) - 1; last >= 0 && p.pieces[last].Hidden == 0 {
		p.pieces[last].Wire = append(p.pieces[last].Wire, wire...)
	} else {
		p.pieces = append(p.pieces, Piece{Wire: wire})
	}
}

func (p *Parser) addData(data []byte) {
	p.started = true
	p.add(codec.AppendData(nil, data))
}

func (p *Parser) next(text string) (rest string, err error) {
	switch {
	case p.inSub:
		return p.nextInSub(text)
	case hasPrefixFold(text, "<IAC SB "):
		return p.beginSub(text[len("<IAC SB "):])
	}
	return p.nextInText(text)
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

func (p *Parser) nextInText(text string) (rest string, err error) {
	if plain, _, _ := strings.Cut(text, "<"); plain != "" {
		p.addData([]byte(plain))
		return text[len(plain):], nil
	}
	inner, rest, closed := strings.Cut(text[1:], ">")
	words := strings.Fields(inner)
	switch {
	case !closed || len(words) == 0:
		return "", errors.New("this < starts no name such as <CR>; for the character itself, write <0x3c>")
	case strings.EqualFold(words[0], "IAC") && !p.inSub:
		return rest, p.addCommand(words[1:])
	}
	return rest, p.addSpelt(words)
}

// addSpelt parses a character's name or the word hidden, with an optional count.
func (p *Parser) addSpelt(words []string) error {
	count := 1
	if len(words) > 1 {
		n, err := strconv.Atoi(strings.TrimPrefix(words[1], "x"))
		if err != nil || n < 1 || n > maxLine || len(words) > 2 {
			return fmt.Errorf("expected a count from x1 to x%d after %.20q", maxLine, words[0])
		}
		count = n
	}
	if words[0] == "hidden" {
		p.pieces = append(p.pieces, Piece{Hidden: count})
		p.size += count
		return nil
	}
	char, ok := parseChar(words[0])
	if !ok {
		return fmt.Errorf("%.20q is not a name such as CR, 0xff, U+200B or IAC; for a < itself, write <0x3c>", words[0])
	}
	p.addData(bytes.Repeat(char, count))
	return nil
}

func parseChar(word string) (char []byte, ok bool) {
	if digits, isByte := strings.CutPrefix(word, "0x"); isByte {
		b, err := strconv.ParseUint(digits, 16, 8)
		return []byte{byte(b)}, err == nil
	}
	if digits, isRune := strings.CutPrefix(word, "U+"); isRune {
		r, err := strconv.ParseUint(digits, 16, 21)
		return utf8.AppendRune(nil, rune(r)), err == nil && utf8.ValidRune(rune(r))
	}
	b, ok := ascii.Parse(word)
	return []byte{b}, ok
}

func parseCommand(word string) (codec.Command, bool) {
	for command := codec.SE; command < codec.IAC; command++ {
		if strings.EqualFold(command.String(), word) {
			return command, true
		}
	}
	number, err := strconv.ParseUint(word, 10, 8)
	return codec.Command(number), err == nil && codec.Command(number) < codec.SE
}

func (p *Parser) addCommand(words []string) error {
	if len(words) == 0 {
		return errors.New("IAC needs a command, as in <IAC GA>; for the data byte, write <0xff>")
	}
	command, ok := parseCommand(words[0])
	switch {
	case !ok:
		return fmt.Errorf("%.20q is not a Telnet command", words[0])
	case command < codec.SB && len(words) == 1:
		p.add([]byte{byte(codec.IAC), byte(command)})
		return nil
	case command < codec.SB:
		return fmt.Errorf("%s takes no option", command)
	case command == codec.SB || len(words) != 2:
		return errors.New("write a verb as <IAC DO NAOHTD>, and a value as <IAC SB NAOHTD DS 253 IAC SE>")
	}
	option, err := parseOption(words[1])
	p.add(codec.AppendNegotiation(nil, command, option))
	return err
}

func parseOption(word string) (codec.Option, error) {
	option, ok := codec.ParseOption(word)
	if !ok {
		return 0, fmt.Errorf("%.20q is not a Telnet option", word)
	}
	return option, nil
}

func (p *Parser) beginSub(text string) (rest string, err error) {
	name, rest, _ := strings.Cut(text, " ")
	p.option, err = parseOption(name)
	p.inSub, p.started = true, false
	p.add(codec.AppendEvent(nil, codec.Event{Kind: codec.SubBegin, Option: p.option}))
	return rest, err
}

var firstBytes = map[string]byte{"DR": byte(codec.DR), "DS": byte(codec.DS), "IS": 0, "SEND": 1}

func (p *Parser) nextInSub(text string) (rest string, err error) {
	word, rest, _ := strings.Cut(text, " ")
	first, isFirstByte := firstBytes[strings.ToUpper(word)]
	switch {
	case hasPrefixFold(text, subEnd):
		p.inSub = false
		p.add(codec.AppendEvent(nil, codec.Event{Kind: codec.SubEnd}))
		return text[len(subEnd):], nil
	case strings.HasPrefix(text, subCut):
		p.inSub = false
		return text[len(subCut):], nil
	case strings.HasPrefix(text, "<hidden "):
		return p.nextInText(text)
	case isFirstByte && !p.started:
		p.addData([]byte{first})
	case p.option == codec.TerminalType:
		return p.nextInName(text)
	case word != "":
		b, err := strconv.ParseUint(word, 10, 8)
		if err != nil {
			return "", fmt.Errorf("expected a number up to 255, or %s, not %.20q", subEnd, word)
		}
		p.addData([]byte{byte(b)})
	}
	return rest, nil
}

// nextInName parses a terminal type, which is shown as text followed by a blank.
func (p *Parser) nextInName(text string) (rest string, err error) {
	name := text
	for _, end := range [...]string{subEnd, subCut, "<hidden "} {
		name, _, _ = strings.Cut(name, end)
	}
	for unread := strings.TrimSuffix(name, " "); unread != "" && err == nil; {
		unread, err = p.nextInText(unread)
	}
	return text[len(name):], err
}
