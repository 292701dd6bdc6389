package transcripts

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
)

// The models in this file are written from RFC 652 to 658, and use no code of the proxy's.

const (
	naol, naop, naocrd, naohts, naohtd, naoffd, naovts, naovtd, naolfd = 8, 9, 10, 11, 12, 13, 14, 15, 16

	iac, dont, do, wont, will, sb, se = 255, 254, 253, 252, 251, 250, 240

	iWill, youWill, simulate = "\x00", "\xff", "\xfd"
	pageLines                = 66
)

var optionOf = map[byte]byte{'\t': naohtd, '\n': naolfd, '\v': naovtd, '\f': naoffd, '\r': naocrd}

// A stance is one end's state for one option.
type stance struct {
	Agrees, Asks bool
	Says         string // once it is agreed
	Obliges      bool   // a sender takes the work when it is asked to do it in a certain way
}

// A party is one end's side of the negotiation.
type party struct {
	yes, role   byte // DO and DS, or WILL and DR
	stances     map[byte]stance
	asked, on   map[byte]bool
	said, heard map[byte]string
}

func newParty(yes, role byte, stances map[byte]stance) party {
	return party{
		yes: yes, role: role, stances: stances, asked: map[byte]bool{}, on: map[byte]bool{}, said: map[byte]string{},
		heard: map[byte]string{},
	}
}

func (p *party) open() (wire []byte) {
	for option := byte(naol); option <= naolfd; option++ {
		if p.stances[option].Asks && !p.on[option] {
			p.asked[option] = true
			wire = append(wire, iac, p.yes, option)
		}
	}
	return wire
}

// toggle withdraws each option that is on, and asks again for each that is off.
func (p *party) toggle(options []byte) (wire []byte) {
	for _, option := range options {
		switch {
		case p.on[option]:
			p.on[option], p.said[option], p.heard[option] = false, "", ""
			wire = append(wire, iac, p.yes+1, option)
		case p.stances[option].Agrees:
			p.asked[option] = true
			wire = append(wire, iac, p.yes, option)
		}
	}
	return wire
}

func (p *party) say(option byte, value string) []byte {
	if value == "" || p.said[option] == value {
		return nil
	}
	p.said[option] = value
	return append(append([]byte{iac, sb, option, p.role}, strings.ReplaceAll(value, "\xff", "\xff\xff")...), iac, se)
}

// hear takes whole commands, and returns the reply and the data.
func (p *party) hear(wire string) (reply, data []byte) {
	for rest := []byte(wire); len(rest) > 0; {
		switch {
		case rest[0] != iac:
			data, rest = append(data, rest[0]), rest[1:]
		case rest[1] == sb:
			var payload []byte
			payload, rest, _ = bytes.Cut(rest[2:], []byte{iac, se})
			option, value := payload[0], strings.ReplaceAll(string(payload[2:]), "\xff\xff", "\xff")
			if !p.on[option] { // it has crossed a withdrawal
				continue
			}
			p.heard[option] = value
			if p.stances[option].Obliges && isSpecific(value) {
				reply = append(reply, p.say(option, iWill)...)
			}
		default:
			reply, rest = append(reply, p.answer(rest[1], rest[2])...), rest[3:]
		}
	}
	return reply, data
}

func (p *party) answer(verb, option byte) (reply []byte) {
	asked, agrees := p.asked[option], p.stances[option].Agrees || p.stances[option].Asks
	delete(p.asked, option)
	switch affirms := verb == do || verb == will; {
	case affirms == p.on[option]:
	case !affirms || !agrees:
		p.on[option], p.said[option], p.heard[option] = false, "", ""
		return []byte{iac, p.yes + 1, option}
	case !asked:
		reply = []byte{iac, p.yes, option}
		fallthrough
	default:
		p.on[option] = true
		reply = append(reply, p.say(option, p.stances[option].Says)...)
	}
	return reply
}

func isSpecific(value string) bool { return value != "" && value != iWill && value != youWill }
func isPad(value string) bool      { return isSpecific(value) && value[0] <= 250 }

// A paper is what has been printed, and where the head is. Lines run on from page to page.
type paper struct {
	marks        map[[2]int]string
	line, column int    // from 0
	columnStops  string // empty: every 8
	lineStops    string
}

func newPaper(columnStops, lineStops string) *paper {
	return &paper{marks: map[[2]int]string{}, columnStops: columnStops, lineStops: lineStops}
}

func (p *paper) take(b byte) {
	top := p.line - p.line%pageLines
	after := func(stops string, place int) int {
		return strings.IndexFunc(stops, func(stop rune) bool { return int(stop)-1 > place })
	}
	switch column, line := after(p.columnStops, p.column), after(p.lineStops, p.line-top); {
	case b == '\r':
		p.column = 0
	case b == '\n', b == '\v' && p.lineStops == "":
		p.line++
	case b == '\f':
		p.line = top + pageLines
	case b == '\v' && line >= 0:
		p.line = top + int(p.lineStops[line]) - 1
	case b == '\v':
		p.line = top + pageLines + int(p.lineStops[0]) - 1
	case b == '\t' && p.columnStops == "":
		p.column += 8 - p.column%8
	case b == '\t' && column >= 0:
		p.column = int(p.columnStops[column]) - 1
	case b == '\t', b == ' ':
		p.column++
	case b != 0:
		p.marks[[2]int{p.line, p.column}] += string(b)
		p.column++
	}
}

// A sender writes a text for a form with certain stops, and does the work that it has taken on.
type sender struct {
	party
	meant *paper
	wire  []byte
}

func (s *sender) handles(option byte) bool { return s.said[option] == iWill }

// appliesStops is true if nobody else has taken on stops that are not the usual ones.
func (s *sender) appliesStops(option byte) bool {
	return s.stances[option].Says != "" && s.stances[option].Asks && (!s.on[option] || s.handles(option))
}

// send takes a character, or CR LF, or CR NUL.
func (s *sender) send(unit string) {
	b, before := unit[0], *s.meant
	for i := range len(unit) {
		s.meant.take(unit[i])
	}
	option, lines := optionOf[b], s.meant.line-before.line
	simulates := s.handles(option) && !isPad(s.heard[option])
	switch {
	case b == '\t' && (simulates || s.appliesStops(naohts)):
		s.wire = append(s.wire, strings.Repeat(" ", s.meant.column-before.column)...)
	case (b == '\v' || b == '\f') && simulates:
		for range lines {
			s.linefeed()
		}
	case b == '\v' && s.appliesStops(naovts):
		s.newLines(lines)
	case b == '\n':
		s.linefeed()
	default:
		s.write(unit)
	}
}

func (s *sender) linefeed() {
	if s.handles(naolfd) && s.heard[naolfd] == simulate {
		s.newLines(1)
	} else {
		s.write("\n")
	}
}

func (s *sender) newLines(count int) {
	for range count {
		s.write("\r\n")
	}
	s.wire = append(s.wire, strings.Repeat(" ", s.meant.column)...)
}

func (s *sender) write(unit string) {
	s.wire = append(s.wire, unit...)
	for i := range len(unit) {
		if option := optionOf[unit[i]]; s.handles(option) && isPad(s.heard[option]) {
			s.wire = append(s.wire, make([]byte, s.heard[option][0])...)
		}
	}
}

// A printer is the receiving end. Once the sender has promised to do some work that it asked for, it is unable to do
// that work itself.
type printer struct {
	party
	sheet *paper
}

func (p *printer) promised(option byte) string {
	if p.heard[option] == iWill && isSpecific(p.said[option]) {
		return p.said[option]
	}
	return ""
}

// stops returns the stops that the printer has been told, or else those that it suggested without an answer.
func (p *printer) stops(option byte) string {
	switch {
	case isSpecific(p.heard[option]):
		return p.heard[option]
	case isSpecific(p.said[option]) && p.heard[option] != iWill:
		return p.said[option]
	}
	return ""
}

// print also checks the work that a proxy owes by its policy alone.
func (p *printer) print(data []byte, byPolicy map[byte]string) error {
	sheet := p.sheet
	sheet.columnStops, sheet.lineStops = p.stops(naohts), p.stops(naovts)
	for i, b := range data {
		sheet.take(b)
		switch promise := cmp.Or(p.promised(optionOf[b]), byPolicy[optionOf[b]]); {
		case promise == simulate && (b != '\n' || i == 0 || data[i-1] != '\r'):
			return fmt.Errorf("byte %d, %q, was not simulated", i, b)
		case isPad(promise):
			rest := data[i+1:]
			if b == '\r' { // its LF or NUL comes first
				rest = rest[min(1, len(rest)):]
			}
			if nuls := len(rest) - len(bytes.TrimLeft(rest, "\x00")); nuls != int(promise[0]) {
				return fmt.Errorf("byte %d, %q, has %d NULs, not %d", i, b, nuls, promise[0])
			}
		}
	}
	return nil
}
